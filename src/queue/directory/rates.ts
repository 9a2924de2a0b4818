import type { Summary } from "../messages.ts";
import { shareOut, sum } from "./shares.ts";

export interface Paced {
  summary: Summary;
  /** The bytes a second that it was last given. */
  rate?: number;
}

/** An outbox that asks for little is still given this part of an equal share, so that it can show that it wants more. */
const LEAST_PART = 1 / 4;

/** Each outbox's fair part of `max_bytes_per_second`: by demand among those that are sending, and what is left equally. */
export function fairRates<Member extends Paced>(total: number, members: Member[]): Map<Member, number> {
  const sending = members.filter(({ summary }) => summary.wanted > 0);
  const least = (LEAST_PART * total) / sending.length;
  const shares = shareOut(
    total,
    sending.map(({ summary }) => Math.ceil(Math.max(least, summary.rate?.wanted ?? 0))),
  );
  const spare = Math.floor((total - sum(shares)) / sending.length);
  return new Map(sending.map((member, index) => [member, (shares[index] as number) + spare]));
}
