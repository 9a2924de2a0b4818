import type { NameEscaping } from "../codec/exposition/write-text.ts";
import type { Call, Route } from "../http/route.ts";
import { RelayError } from "../model/error.ts";
import { readHeld } from "./hold.ts";

export const federateRoutes: Route[] = [{ method: "GET", paths: ["/federate"], access: "read", handle: federate }];

async function federate({ relay, request, url }: Call): Promise<Response> {
  if (!relay.config.federate.enabled) {
    throw new RelayError(
      "not_found",
      "this relay holds no samples: set `federate: {enabled: true}` to serve them here",
    );
  }
  const selectors = [...url.searchParams.getAll("match[]"), ...url.searchParams.getAll("match")];
  const accept = request.headers.get("accept") ?? "";
  const query = { selectors, escaping: escapingFor(accept), guarded: relay.config.telemeter?.partition_label };
  return new Response(await readHeld(relay, query), {
    headers: {
      "content-type": "text/plain; version=0.0.4; charset=utf-8",
      "cache-control": "no-store",
      "x-content-type-options": "nosniff",
    },
  });
}

/** A scraper names the versions that it reads, and says so if it reads quoted names. A person gets the true names. */
function escapingFor(accept: string): NameEscaping {
  return accept.includes("version=") && !accept.includes("allow-utf-8") ? "underscores" : "quotes";
}
