const FIRST_ROWS = 16;
/** How many arrays one row may have attached. */
const PLACES = 4;
/** What a map's entry and a typed array take besides their numbers. */
const ATTACHMENT_BYTES = 160;

/**
 * Rows of doubles, found by the 64-bit key in their first cell, with no object for a row. They stay in the order in which
 * they were added, so a sender that keeps its order reads memory from front to back.
 */
export class Table {
  length: number;
  /** What the attached arrays take. */
  attachedBytes = 0;
  #cells: Float64Array;
  #words: Int32Array;
  /** Open addressing. A slot holds a row's number plus one. */
  #slots = new Int32Array(0);
  #next = 0;
  #attached = new Map<number, Float64Array>();

  /** Takes over what `save` gave, each part at the start of its own buffer. */
  constructor(
    readonly width: number,
    [rows = new Uint8Array(), attached = new Uint8Array()]: Uint8Array[] = [],
  ) {
    this.#cells = doublesOf(rows);
    this.#words = new Int32Array(this.#cells.buffer);
    this.length = this.#cells.length / width;
    this.reindex();
    const list = doublesOf(attached);
    for (let at = 0; at < list.length; ) {
      const [place, end] = [list[at] as number, at + 2 + (list[at + 1] as number)];
      this.attach(Math.floor(place / PLACES), place % PLACES, list.slice(at + 2, end));
      at = end;
    }
  }

  get bytes(): number {
    return this.#cells.byteLength + this.#slots.byteLength + this.attachedBytes;
  }

  /** The rows, as a view that the next change spoils, and what is attached to them. */
  save(): Uint8Array[] {
    let length = 0;
    for (const values of this.#attached.values()) length += 2 + values.length;
    const list = new Float64Array(length);
    let at = 0;
    for (const [place, values] of this.#attached) {
      list.set([place, values.length], at);
      list.set(values, at + 2);
      at += 2 + values.length;
    }
    return [new Uint8Array(this.#cells.buffer, 0, 8 * this.width * this.length), new Uint8Array(list.buffer)];
  }

  /** The row whose key is the two words at `at`, or -1. */
  find(keys: Int32Array, at: number): number {
    const low = keys[at] as number;
    const high = keys[at + 1] as number;
    let row = this.#next;
    if (row >= this.length || this.word(row, 0) !== low || this.word(row, 1) !== high) {
      const slots = this.#slots;
      let slot = mix(low, high);
      do row = (slots[slot++ & (slots.length - 1)] as number) - 1;
      while (row >= 0 && (this.word(row, 0) !== low || this.word(row, 1) !== high));
    }
    this.#next = row + 1;
    return row;
  }

  /** A new row of zeros, for a key that is not there. */
  insert(keys: Int32Array, at: number): number {
    const row = this.length++;
    if (this.length * this.width > this.#cells.length)
      this.#resize(Math.max(FIRST_ROWS, Math.ceil(1.25 * this.length)));
    this.setWord(row, 0, keys[at] as number);
    this.setWord(row, 1, keys[at + 1] as number);
    if (2 * this.length > this.#slots.length) this.reindex();
    else this.#index(row);
    return row;
  }

  get(row: number, cell: number): number {
    return this.#cells[row * this.width + cell] as number;
  }

  set(row: number, cell: number, value: number): void {
    this.#cells[row * this.width + cell] = value;
  }

  add(row: number, cell: number, amount: number): void {
    this.set(row, cell, this.get(row, cell) + amount);
  }

  /** A cell is also two words. Call `reindex` after changing a key's. */
  word(row: number, word: number): number {
    return this.#words[2 * row * this.width + word] as number;
  }

  setWord(row: number, word: number, value: number): void {
    this.#words[2 * row * this.width + word] = value;
  }

  attached(row: number, place: number): Float64Array | undefined {
    return this.#attached.get(row * PLACES + place);
  }

  attach(row: number, place: number, values: Float64Array): void {
    this.attachedBytes += values.byteLength - (this.attached(row, place)?.byteLength ?? -ATTACHMENT_BYTES);
    this.#attached.set(row * PLACES + place, values);
  }

  /** Removes the other rows. Gives each old row's new number, or -1. */
  retain(keeps: (row: number) => boolean): Int32Array {
    const { width } = this;
    const moved = new Int32Array(this.length).fill(-1);
    let length = 0;
    for (let row = 0; row < moved.length; row++) {
      if (!keeps(row)) continue;
      if (length < row) this.#cells.copyWithin(length * width, row * width, (row + 1) * width);
      moved[row] = length++;
    }
    this.#cells.fill(0, length * width, this.length * width);
    this.length = length;
    if (4 * Math.max(FIRST_ROWS, length) * width < this.#cells.length) this.#resize(2 * length);
    this.reindex();

    const attached = this.#attached;
    this.#attached = new Map();
    this.attachedBytes = 0;
    for (const [place, values] of attached) {
      const row = moved[Math.floor(place / PLACES)] as number;
      if (row >= 0) this.attach(row, place % PLACES, values);
    }
    return moved;
  }

  reindex(): void {
    this.#slots = new Int32Array(2 ** Math.ceil(Math.log2(2 * Math.max(FIRST_ROWS, this.length))));
    for (let row = 0; row < this.length; row++) this.#index(row);
  }

  #index(row: number): void {
    const slots = this.#slots;
    let slot = mix(this.word(row, 0), this.word(row, 1));
    while (slots[slot & (slots.length - 1)] !== 0) slot++;
    slots[slot & (slots.length - 1)] = row + 1;
  }

  #resize(rows: number): void {
    const cells = new Float64Array(rows * this.width);
    cells.set(this.#cells.subarray(0, cells.length));
    this.#cells = cells;
    this.#words = new Int32Array(cells.buffer);
  }
}

function mix(low: number, high: number): number {
  const product = Math.imul(low ^ Math.imul(high, 0x85ebca6b), 0x9e3779b1);
  return (product ^ (product >>> 15)) & 0xfffffff;
}

export function doublesOf(bytes: Uint8Array): Float64Array {
  return new Float64Array(bytes.buffer, bytes.byteOffset, bytes.length / 8);
}

export function wordsOf(bytes: Uint8Array): Int32Array {
  return new Int32Array(bytes.buffer, bytes.byteOffset, bytes.length / 4);
}
