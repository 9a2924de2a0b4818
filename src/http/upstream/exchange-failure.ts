import type { UpstreamAnswer } from "../../http/upstream/fetch.ts";

export function exchangeFailure(peer: string, { status, reason, ownCredentials }: UpstreamAnswer): Error {
  if (status === 0 || ownCredentials) return new Error(`cannot ask ${peer}: ${reason}`);
  return new Error(`${peer} answered ${status}${reason && `: ${reason}`}`);
}
