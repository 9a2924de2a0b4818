import type { RelayError } from "../../model/error.ts";
import { printable } from "../../model/text.ts";
import { count, stamp } from "../../observe/count.ts";
import { logFault } from "../../observe/log.ts";
import type { Relay } from "../../runtime/relay.ts";

/** Counts a sender's request that was refused whole, for the tenant that its token names. */
export function noteRefusal(relay: Relay, request: Request, { code }: RelayError): void {
  const { tenant, tokenId, fault, taken } = relay.presented ?? {};
  // SUSE's and Telemeter's clients meet a 401 or a 409 in the ordinary course of getting their tokens.
  if (taken || code === "conflict" || (code === "unauthenticated" && !fault)) return;
  const reason = code === "unauthenticated" ? `${fault}_token` : code;
  if (code === "unauthenticated") {
    const address = sourceAddress(request);
    count(relay, "tokens_refused", { reason: fault as string });
    logFault(reason, { address, tenant, tokenId });
    if (tenant === undefined) stamp("stranger", address ?? "");
  }
  if (tenant === undefined) return;
  count(relay, "requests_refused", { tenant, reason });
  stamp("refused", tenant, reason);
  if (code === "unavailable" || code === "rate_limited") stamp("deferred", tenant);
}

/** Call it when a tenant's data has been taken, if only in part. */
export function noteSeen({ presented }: Relay, tenant: string): void {
  if (presented) presented.taken = true;
  stamp("seen", tenant);
}

/** workerd gives the socket's peer. Cloudflare and Miniflare set the header. */
export function sourceAddress(request: Request): string | undefined {
  const address = (request.cf?.clientIp as string | undefined) ?? request.headers.get("cf-connecting-ip");
  return address ? printable(address.replace(/^([\d.]+|\[.*\]):\d+$/, "$1"), 64) : undefined;
}
