/** The 32 bits by which limits know a series, from a batch's `seriesHashes()`. Never 0. These are stored. */
export function fingerprintOf(hashes: Uint32Array, series: number): number {
  return hashes[2 * series + 1] || 1;
}

const FULLEST = 0.8;
const GROWTH = 1.5;

/** A set of fingerprints in one flat array: 5 to 8 bytes a series, where a `Set` takes over 40. */
export class SeriesSet {
  #slots = new Uint32Array(8);
  #size = 0;

  constructor(fingerprints?: Uint32Array) {
    if (fingerprints) this.addAll(fingerprints);
  }

  get size(): number {
    return this.#size;
  }

  get bytes(): number {
    return this.#slots.byteLength;
  }

  has(fingerprint: number): boolean {
    return this.#slots[this.#slotOf(fingerprint)] !== 0;
  }

  add(fingerprint: number): void {
    if (this.has(fingerprint)) return;
    this.#makeRoom(++this.#size);
    this.#slots[this.#slotOf(fingerprint)] = fingerprint;
  }

  addAll(fingerprints: Uint32Array): void {
    // Another set's values come in the order of its slots, and would pile up in a table that grew meanwhile.
    this.#makeRoom(fingerprints.reduce((size, fingerprint) => size + Number(!this.has(fingerprint)), this.#size));
    for (const fingerprint of fingerprints) this.add(fingerprint);
  }

  values(): Uint32Array {
    return this.#slots.filter((fingerprint) => fingerprint !== 0);
  }

  #slotOf(fingerprint: number): number {
    const slots = this.#slots;
    // The multiplication spreads fingerprints that differ only in their low bits.
    let slot = ((Math.imul(fingerprint, 0x9e3779b1) >>> 0) * 2 ** -32 * slots.length) | 0;
    while (slots[slot] !== 0 && slots[slot] !== fingerprint) if (++slot === slots.length) slot = 0;
    return slot;
  }

  #makeRoom(size: number): void {
    const old = this.#slots;
    if (size <= old.length * FULLEST) return;
    this.#slots = new Uint32Array(Math.ceil(Math.max(size / FULLEST, old.length * GROWTH)));
    for (const fingerprint of old) if (fingerprint !== 0) this.#slots[this.#slotOf(fingerprint)] = fingerprint;
  }
}
