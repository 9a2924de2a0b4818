/** The 32 bits by which limits know a series, from a batch's `seriesHashes()`. Never 0. These are stored. */
export function fingerprintOf(hashes: Uint32Array, series: number): number {
  return hashes[2 * series + 1] || 1;
}

const FULLEST = 0.75;

/** A set of fingerprints in one flat array: about 8 bytes a series, where a `Set` takes over 40. */
export class SeriesSet {
  #slots: Uint32Array;
  #size = 0;

  constructor(fingerprints: Uint32Array = new Uint32Array()) {
    // Another set's values come in the order of its slots, and would pile up in a smaller table.
    this.#slots = new Uint32Array(2 ** Math.ceil(Math.log2(Math.max(64, fingerprints.length / FULLEST))));
    for (const fingerprint of fingerprints) this.add(fingerprint);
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
    const slot = this.#slotOf(fingerprint);
    if (this.#slots[slot] !== 0) return;
    this.#slots[slot] = fingerprint;
    if (++this.#size > this.#slots.length * FULLEST) this.#grow();
  }

  values(): Uint32Array {
    return this.#slots.filter((fingerprint) => fingerprint !== 0);
  }

  #slotOf(fingerprint: number): number {
    const slots = this.#slots;
    const last = slots.length - 1;
    let slot = fingerprint & last;
    while (slots[slot] !== 0 && slots[slot] !== fingerprint) slot = (slot + 1) & last;
    return slot;
  }

  #grow(): void {
    const old = this.#slots;
    this.#slots = new Uint32Array(old.length * 2);
    for (const fingerprint of old) if (fingerprint !== 0) this.#slots[this.#slotOf(fingerprint)] = fingerprint;
  }
}
