// Counts distinct hashes: exactly while they are few, and then as a HyperLogLog. Plain data, so that it can be sent to
// another isolate.

export interface Distinct {
  /** An open-addressed set of the hashes, or the registers of a HyperLogLog. */
  cells: Int32Array | Uint8Array;
  /** Negative while the registers are newer than their estimate. */
  count: number;
}

/** 8,192 registers give a standard error of 1.15%, so 5% is more than four of those. */
const INDEX_BITS = 13;
const REGISTERS = 1 << INDEX_BITS;
const FIRST_SLOTS = 4;
const MOST_SLOTS = 8192;
const FULL = 0.75;

export function newDistinct(): Distinct {
  return { cells: new Int32Array(FIRST_SLOTS), count: 0 };
}

/** Says whether the hash changed anything. */
export function addHash(distinct: Distinct, hash: number): boolean {
  const { cells } = distinct;
  if (cells instanceof Uint8Array) {
    if (!raise(cells, hash)) return false;
    distinct.count = -1;
    return true;
  }
  // 0 marks an empty slot.
  if (!insert(cells, hash | 0 || 1)) return false;
  if (++distinct.count <= cells.length * FULL) return true;
  if (cells.length === MOST_SLOTS) toRegisters(distinct);
  else distinct.cells = doubled(cells);
  return true;
}

export function mergeDistinct(into: Distinct, { cells }: Distinct): void {
  if (cells instanceof Int32Array) {
    for (const hash of cells) if (hash !== 0) addHash(into, hash);
    return;
  }
  const registers = toRegisters(into);
  for (let i = 0; i < REGISTERS; i++) registers[i] = Math.max(registers[i] as number, cells[i] as number);
  into.count = -1;
}

export function isExact(distinct: Distinct | undefined): boolean {
  return distinct?.cells instanceof Int32Array;
}

/** Gives up exactness where that saves memory. */
export function compact(distinct: Distinct): void {
  if (distinct.cells.byteLength > REGISTERS) toRegisters(distinct);
}

export function countOf(distinct: Distinct): number {
  if (distinct.count < 0) distinct.count = estimate(distinct.cells);
  return distinct.count;
}

function insert(slots: Int32Array, hash: number): boolean {
  const mask = slots.length - 1;
  let at = hash & mask;
  for (; slots[at] !== 0; at = (at + 1) & mask) if (slots[at] === hash) return false;
  slots[at] = hash;
  return true;
}

function doubled(slots: Int32Array): Int32Array {
  const larger = new Int32Array(2 * slots.length);
  for (const hash of slots) if (hash !== 0) insert(larger, hash);
  return larger;
}

function raise(registers: Uint8Array, hash: number): boolean {
  const index = hash >>> (32 - INDEX_BITS);
  const rank = Math.clz32((hash << INDEX_BITS) | (1 << (INDEX_BITS - 1))) + 1;
  if (rank <= (registers[index] as number)) return false;
  registers[index] = rank;
  return true;
}

function toRegisters(distinct: Distinct): Uint8Array {
  if (distinct.cells instanceof Uint8Array) return distinct.cells;
  const registers = new Uint8Array(REGISTERS);
  for (const hash of distinct.cells) if (hash !== 0) raise(registers, hash);
  distinct.cells = registers;
  distinct.count = -1;
  return registers;
}

/** Otmar Ertl's estimator, which weighs the empty registers by a series and so needs no switch for small counts. */
function estimate(registers: Iterable<number>): number {
  let empty = 0;
  let sum = 0;
  for (const rank of registers) {
    if (rank === 0) empty++;
    else sum += 1 / (1 << rank);
  }
  if (empty === REGISTERS) return 0;
  let power = empty / REGISTERS;
  let sigma = power;
  for (let weight = 1; power > 1e-12; weight *= 2) {
    power *= power;
    sigma += power * weight;
  }
  return Math.round(REGISTERS ** 2 / (2 * Math.LN2) / (sum + REGISTERS * sigma));
}
