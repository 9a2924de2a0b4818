import type { Queue } from "./queue.ts";

// Neither of these may run during a turn. Both return the units that they discarded.

const STEP = 1000;

/** For entries that are never divided, which bundles are not. */
export function removeEntries(queue: Queue, ids: number[]): number {
  return queue.update((draft) => {
    const { round } = draft;
    const sent = Math.max(0, ...(round?.lanes.map(({ done }) => done) ?? []));
    const entries = [...new Set(ids)].flatMap((id) => (id > sent && queue.entries.get(id)) || []);
    const units = queue.discard(draft, entries);
    if (!round) return units;
    for (const entry of entries) if (entry.id <= round.end) round.unsettled -= entry.units;
    if (draft.waiting.count === 0) draft.round = undefined;
    return units;
  });
}

export function discardBacklog(queue: Queue): number {
  const { units } = queue.state.waiting;
  const { round } = queue.state;
  if (round) {
    queue.update((draft) => {
      const abandoned = { ...round, damage: {} };
      for (const { key } of queue.entries.through(round.end)) queue.entries.forget(key);
      draft.discarded += round.unsettled;
      queue.settle(draft, abandoned, round.unsettled);
      queue.close(draft, abandoned);
    });
  }
  for (let page = queue.entries.after(0, STEP); page.length > 0; page = queue.entries.after(0, STEP)) {
    queue.update((draft) => queue.discard(draft, page));
  }
  return units;
}
