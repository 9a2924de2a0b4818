import { movesBetween } from "../codec/batch/positions.ts";
import type { Recorder } from "./run.ts";

export type Step = Parameters<Recorder>[0];

/** The name of the destination whose stage this is, or "" for one of the tenant's. */
export function wayOf({ run }: Step): string {
  return run.destination?.name ?? "";
}

/** Follows chosen series of a request from stage to stage, whatever becomes of their labels. */
export class Follower {
  /** By `wayOf`: the position of each series in the latest batch, or -1 once it has been removed. */
  readonly #ways: Map<string, readonly number[]>;

  constructor(arrivedAt: readonly number[]) {
    this.#ways = new Map([["", arrivedAt]]);
  }

  /** Gives each series' position before the step and after it. */
  advance(step: Step): { from: readonly number[]; to: readonly number[] } {
    const { before, after = before } = step;
    const from = this.#ways.get(wayOf(step)) ?? this.#ways.get("") ?? [];
    const moved = after.counts.series === before.counts.series ? undefined : movesBetween(before, after);
    const to = moved ? from.map((position) => moved[position] ?? -1) : from;
    this.#ways.set(wayOf(step), to);
    return { from, to };
  }
}
