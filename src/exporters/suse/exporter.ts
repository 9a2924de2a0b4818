import { type BundlesPayload, halveBundles, mergeBundles, unpackBundles } from "../../codec/suse/staged-bundles.ts";
import { newReport, writeReport } from "../../codec/suse/write-report.ts";
import type { SuseUpstreamConfig } from "../../config/sections/suse.ts";
import { memoize } from "../../model/memoize.ts";
import type { Destination } from "../../queue/destination.ts";
import type { Exporter } from "../../queue/exporter.ts";
import type { Relay } from "../../runtime/relay.ts";
import { askRegistry } from "../../tenants/suse-clients/api.ts";
import type { Refusal, UpstreamCredentials } from "../../tenants/suse-clients/upstream-token.ts";
import { observed, post } from "../post.ts";
import type { Answer } from "../verdict.ts";
import { postUpstream } from "./post.ts";

/** This isolate's copy of the shared credentials, or why it has none. */
const sessionOf = memoize((_: SuseUpstreamConfig): { credentials?: UpstreamCredentials; refusal?: Refusal } => ({}));

const POLICY = { partialWrites: false, retryOn429: true };

export function suseExporter(relay: Relay, destination: Destination, tenant: string): Exporter<BundlesPayload> {
  const request = (payload: BundlesPayload) => send(relay, payload);
  const link = { ...observed(relay, destination, tenant), policy: POLICY, request };
  return { merge: mergeBundles, halve: halveBundles, send: (payload, options) => post(link, payload, options) };
}

/** After a 401 the next send gets new credentials, whichever request makes it. */
async function send(relay: Relay, payload: BundlesPayload): Promise<Answer> {
  const upstream = relay.config.suse?.upstream;
  if (!upstream) return { status: 404, headers: new Headers(), reason: "suse.upstream is not configured" };
  const session = sessionOf(upstream);
  if (!session.credentials) {
    const renewal = await askRegistry(relay, (registry) => registry.upstreamCredentials(session.refusal));
    if ("failure" in renewal) {
      const { status, retryAfter, reason } = renewal.failure;
      return { status, reason, headers: new Headers(retryAfter === null ? {} : { "retry-after": retryAfter }) };
    }
    session.credentials = renewal.credentials;
  }
  const { credentials } = session;
  const { status, headers, reason } = await postUpstream(relay, upstream, "report", {
    body: reportOf(payload, credentials, upstream.tags),
    headers: { authorization: `Bearer ${credentials.token}`, "x-telemetry-registration-id": credentials.id },
    renew: false,
  });
  if (status === 401 && session.credentials?.token === credentials.token) {
    const forgotten = /scope="?register/.test(headers.get("www-authenticate") ?? "");
    session.credentials = undefined;
    session.refusal = { token: credentials.token, forgotten };
  }
  return { status: isOwnFailure(status, reason) ? 503 : status, headers, reason, renewable: true };
}

/** SUSE's server answers 400 to failures of its own too, such as a locked database. Those pass. */
function isOwnFailure(status: number, reason: string): boolean {
  return status === 400 && /^(\{\s*"error":\s*")?(staged )?report processing failed/.test(reason);
}

/** Bundles are tagged here and not when staged, since the relay may have had no id then, or another one. */
function reportOf(payload: BundlesPayload, relay: UpstreamCredentials, tags: string[]): Uint8Array {
  const bundles = unpackBundles(payload.bytes).map(({ senderId, header, items }) => ({
    header: { ...header, tags: [...header.tags, `RELAYED_VIA=${senderId}:${relay.id}`] },
    items,
  }));
  return writeReport(newReport(relay.clientId, bundles, tags));
}
