/** A seeded generator (Mulberry32): the same seed gives the same run on every machine. */
export class Random {
  private state: number;

  constructor(seed: number) {
    this.state = Math.imul(seed ^ 0x9e3779b9, 0x85ebca6b);
  }

  /** From 0 up to, and not including, 1. */
  next(): number {
    this.state = (this.state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(this.state ^ (this.state >>> 15), this.state | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  }

  /** From `min` to `max`, both included. */
  int(min: number, max: number): number {
    return min + Math.floor(this.next() * (max - min + 1));
  }

  chance(probability: number): boolean {
    return this.next() < probability;
  }

  pick<T>(items: ArrayLike<T>): T {
    if (items.length === 0) throw new RangeError("nothing to pick from");
    return items[this.int(0, items.length - 1)] as T;
  }

  /** From `min` to `max` items. */
  list<T>(min: number, max: number, make: (index: number) => T): T[] {
    return Array.from({ length: this.int(min, max) }, (_, index) => make(index));
  }

  shuffled<T>(items: readonly T[]): T[] {
    return items
      .map((item) => ({ item, rank: this.next() }))
      .sort((a, b) => a.rank - b.rank)
      .map(({ item }) => item);
  }

  bytes(length: number): Uint8Array {
    return new Uint8Array(length).map(() => this.int(0, 255));
  }

  text(length: number, alphabet = "abcdefghijklmnopqrstuvwxyz0123456789"): string {
    const characters = [...alphabet];
    return Array.from({ length }, () => this.pick(characters)).join("");
  }
}

// Zeros, sign bits, and varints that are huge or never end.
const EDGE_BYTES = [[0], [1], [0x7f], [0x80], [0xff], [0xff, 0xff, 0xff, 0xff, 0x0f], Array<number>(10).fill(0xff)];

const EDGE_TEXT = [
  ...`"'\`\\{}[](),=!~#$|*+?.:;- \t\r\n\0\u001b\ufeff\u2028é🔥`,
  ...["\ud800", "__proto__", "constructor", "NaN", "-0", "1e999", "18446744073709551616", "null", "\\u0000"],
];

/** A copy of `bytes` with a few random faults: flipped bits, edge values, and spans cut, repeated or cut short. */
export function mutateBytes(random: Random, bytes: Uint8Array): Uint8Array {
  const fresh = (old: number | undefined) =>
    random.chance(0.5) ? [(old ?? 0) ^ (1 << random.int(0, 7))] : random.pick(EDGE_BYTES);
  return Uint8Array.from(mutate(random, Array.from(bytes), fresh));
}

/** The same for text. `tokens` are the grammar's own words, which random characters would rarely spell. */
export function mutateText(random: Random, text: string, tokens: readonly string[] = []): string {
  const words = [...EDGE_TEXT, ...tokens];
  return mutate(random, [...text], () => [random.pick(words)]).join("");
}

function mutate<T>(random: Random, original: T[], fresh: (old: T | undefined) => T[]): T[] {
  let items = original;
  for (let faults = random.int(1, 4); faults > 0; faults--) {
    // Headers decide the most, so they are hit more often than their share.
    const at = random.int(0, random.chance(0.2) ? Math.min(24, items.length) : items.length);
    const span = random.int(1, 16);
    const replace = (count: number, added: T[]) => items.slice(0, at).concat(added, items.slice(at + count));
    const added = fresh(items[at]);
    items = random.pick([
      () => replace(added.length, added),
      () => replace(added.length, added),
      () => replace(0, added),
      () => replace(span, []),
      () => replace(0, items.slice(at, at + span)),
      () => items.slice(0, at),
    ])();
  }
  return items;
}
