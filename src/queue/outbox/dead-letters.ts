import type { DeadLetterQuery, StoredDeadLetter } from "../../storage/dead-letter-store.ts";
import { type OutboxState, tally } from "../../storage/outbox-state.ts";
import type { DeadLetterAction, Settled } from "../protocol.ts";
import type { Queue } from "./queue.ts";

const TRIM_STEP = 100;

export function settleDeadLetters(queue: Queue, action: DeadLetterAction, query: DeadLetterQuery): Settled {
  const through = query.through ?? queue.state.lastDeadLetter;
  const letters = queue.deadLetters.find({ ...query, through });
  if (letters.length === 0) return { ids: [], through };
  queue.update((draft) => {
    for (const letter of letters) (action === "replay" ? replay : discard)(queue, draft, letter);
    if (draft.failure?.kind === "dead_letters_full") draft.failure = undefined;
  });
  return { ids: letters.map(({ id }) => id), through };
}

/** Discards the oldest until at most `maxBytes` are left. */
export function trimDeadLetters(queue: Queue, draft: OutboxState, maxBytes: number): void {
  while (draft.dead.bytes > maxBytes) {
    const oldest = queue.deadLetters.find({ after: 0, limit: TRIM_STEP });
    if (oldest.length === 0) return;
    draft.trimmedAt = queue.now();
    for (const letter of oldest) if (draft.dead.bytes > maxBytes) discard(queue, draft, letter);
  }
}

function replay(queue: Queue, draft: OutboxState, letter: StoredDeadLetter): void {
  queue.deadLetters.requeue(letter.id, ++draft.lastEntry, queue.stamp(draft));
  tally(draft.dead, letter, -1);
  tally(draft.waiting, letter);
  draft.flushThrough = draft.lastEntry;
}

function discard(queue: Queue, draft: OutboxState, letter: StoredDeadLetter): void {
  queue.entries.forget(queue.deadLetters.delete(letter.id));
  queue.payloads.release([letter]);
  tally(draft.dead, letter, -1);
  draft.discarded += letter.units;
}
