import { importText, push } from "../../api/metrics.ts";
import { openPage } from "../../codec/exposition/read-page.ts";
import { refuseExtraLabel } from "../../http/extra-label.ts";
import { readDecodedBody } from "../../http/read-decoded-body.ts";
import type { Call, Route } from "../../http/route.ts";
import { RelayError } from "../../model/error.ts";
import type { Labels } from "../../model/series.ts";
import { ingest } from "../../pipeline/ingest.ts";
import { authenticateSender, type Sender } from "../../tenants/auth/sender.ts";
import { groupOf } from "./group.ts";

const pushPaths = [push.path, ...push.aliases];

export const textRoutes: Route[] = [
  { method: "POST", paths: [importText.path], access: "sender", handle: importPage },
  { method: "POST", paths: pushPaths, access: "sender", handle: pushPage },
  { method: "PUT", paths: pushPaths, access: "sender", handle: pushPage },
  { method: "DELETE", paths: pushPaths, access: "sender", handle: deleteGroup },
];

async function importPage(call: Call): Promise<Response> {
  await takePage(call, authenticateSender(call.relay, call.request), {});
  return new Response(null, { status: 204 });
}

/** Go's client takes a 204 for a failure. */
async function pushPage(call: Call): Promise<Response> {
  await takePage(call, authenticateSender(call.relay, call.request), groupOf(call.url.pathname));
  return new Response(null, { status: 200 });
}

/** No page is held, so there is none to delete, but a job that cleans up after itself must not fail for it. */
function deleteGroup({ relay, request }: Call): Response {
  authenticateSender(relay, request);
  return new Response(null, { status: 202 });
}

/** `group` replaces the page's labels, and is still the sender's own: the tenant's labels replace it in turn. */
async function takePage(call: Call, sender: Sender, group: Labels): Promise<void> {
  refuseExtraLabel(call.url);
  const body = await readDecodedBody(call);
  const options = { nowMs: Date.now() };
  const input = () => openPage(body, call.request.headers.get("content-type"), options).batch.withLabels(group);
  const { refusal } = await ingest(call.relay, { ...sender, input, call });
  if (refusal) throw new RelayError("invalid", `${refusal}. All other series were taken.`);
}
