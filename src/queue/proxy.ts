import { RelayError } from "../model/error.ts";
import type { Payload } from "../model/payload.ts";
import { type Link, type Outcome, post } from "./post.ts";
import { mergeAll } from "./sender.ts";
import { retryAfterMs } from "./verdict.ts";

/** Sends payloads of one format straight on, as one request. */
export async function proxy(link: Link, payloads: Payload[]): Promise<void> {
  const outcome = await post(link, mergeAll(link.sender, payloads), "proxy");
  if (outcome.verdict !== "delivered") throw refusal(link, outcome);
}

function refusal({ destination, clock }: Link, { verdict, answer }: Outcome): RelayError {
  const said = answer.status === 0 ? "did not answer" : `answered ${answer.status}`;
  const event = `the destination "${destination.name}" ${said}`;
  const explained = answer.reason ? `${event}: ${answer.reason}` : event;
  if (verdict === "too_large") return new RelayError("too_large", `${explained}; send smaller requests`);
  if (verdict === "refused") return new RelayError("invalid", explained);
  const retryAfterSeconds = retryAfterMs(answer, clock.now()) / 1000 || undefined;
  // The upstream's words about the relay's credentials are for the operator, who has them in the log.
  const message = verdict === "hold" ? `${event}: the relay's url or credentials for it need correcting` : explained;
  return new RelayError("unavailable", `${message}; nothing was stored, so send this again`, { retryAfterSeconds });
}
