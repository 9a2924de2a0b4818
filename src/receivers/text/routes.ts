import { importText } from "../../api/metrics.ts";
import { openPage } from "../../codec/exposition/read-page.ts";
import { readDecodedBody } from "../../http/read-decoded-body.ts";
import type { Call, Route } from "../../http/route.ts";
import { RelayError } from "../../model/error.ts";
import { ingest } from "../../pipeline/ingest.ts";
import { authenticateSender } from "../../tenants/auth/sender.ts";

export const importRoutes: Route[] = [{ method: "POST", paths: [importText.path], access: "sender", handle }];

async function handle(call: Call): Promise<Response> {
  const { relay, request } = call;
  const sender = authenticateSender(relay, request);
  // vmagent's way to tell senders apart. Ignored, it would merge their series.
  if (call.url.searchParams.has("extra_label")) {
    throw new RelayError(
      "invalid",
      "extra_label is not supported: put the label in the page, or in the tenant's labels",
    );
  }
  const body = await readDecodedBody(call);
  const options = { nowMs: Date.now() };
  const input = () => openPage(body, request.headers.get("content-type"), options).batch;
  const { refusal } = await ingest(relay, { ...sender, input, call });
  if (refusal) throw new RelayError("invalid", `${refusal}. All other series were taken.`);
  return new Response(null, { status: 204 });
}
