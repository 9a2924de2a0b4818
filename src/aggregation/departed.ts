import { wordsOf } from "./table.ts";

const FEWEST_REMEMBERED = 4096;

/** A word of the hash of each series that was forgotten lately, so that one which returns is not taken for new. */
export class Departed {
  /** Both are sorted. When the newer is full, it replaces the older. */
  #newer: Int32Array;
  #older: Int32Array;

  constructor([newer = new Uint8Array(), older = new Uint8Array()]: Uint8Array[] = []) {
    this.#newer = wordsOf(newer);
    this.#older = wordsOf(older);
  }

  get bytes(): number {
    return this.#newer.byteLength + this.#older.byteLength;
  }

  save(): Uint8Array[] {
    return [this.#newer, this.#older].map((words) => new Uint8Array(words.buffer, words.byteOffset, words.byteLength));
  }

  has(word: number): boolean {
    return includes(this.#newer, word) || includes(this.#older, word);
  }

  /** At least the last `room` are remembered. */
  add(words: number[], room: number): void {
    if (words.length === 0) return;
    if (this.#newer.length >= Math.max(FEWEST_REMEMBERED, room))
      [this.#older, this.#newer] = [this.#newer, new Int32Array()];
    const joined = new Int32Array(this.#newer.length + words.length);
    joined.set(this.#newer);
    joined.set(words, this.#newer.length);
    this.#newer = joined.sort();
  }
}

function includes(sorted: Int32Array, word: number): boolean {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if ((sorted[middle] as number) < word) low = middle + 1;
    else high = middle;
  }
  return low < sorted.length && sorted[low] === word;
}
