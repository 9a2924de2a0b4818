import { addHistograms, type Histogram, packHistogram, unpackHistogram } from "../codec/aggregation/histogram.ts";
import { ByteWriter } from "../codec/exposition/byte-writer.ts";
import { Table } from "./table.ts";

/** A counter is kept twice: with the first values of new series, and without them as Prometheus has it. */
export const WITH_FIRSTS = 0;
export const WITHOUT_FIRSTS = 1;
export type Form = typeof WITH_FIRSTS | typeof WITHOUT_FIRSTS;

// The cells of a row. They are stored.
const SENT = 1;
const NEWEST = 2;
const TOTALS = 3;
const LABELS_START_WORD = 10;
const LABELS_END_WORD = 11;
const WIDTH = 6;

/** Past this a double cannot count in ones, so the total starts again, which a query takes for a reset. */
const LARGEST_TOTAL = 2 ** 53;

/** A rule's groups of input series. Each becomes one series for every output of the rule. */
export class Outputs {
  readonly table: Table;
  #labels = new ByteWriter();

  constructor([labels = new Uint8Array(), ...table]: Uint8Array[] = []) {
    this.table = new Table(WIDTH, table);
    this.#labels.copy(labels);
  }

  /** What grows with the sender's data, and not only with the number of rows. */
  get variableBytes(): number {
    return this.#labels.length + this.table.attachedBytes;
  }

  get bytes(): number {
    return this.#labels.bytes.length + this.table.bytes;
  }

  save(): Uint8Array[] {
    return [this.#labels.view(), ...this.table.save()];
  }

  insert(keys: Int32Array, at: number, labels: Uint8Array, sent: number): number {
    const row = this.table.insert(keys, at);
    this.#putLabels(row, labels);
    this.markSent(row, sent);
    return row;
  }

  /** In the form of `Grouped`. */
  labelsOf(row: number, from = this.#labels): Uint8Array {
    return from.view(this.table.word(row, LABELS_START_WORD), this.table.word(row, LABELS_END_WORD));
  }

  /** The end of the last window that was sent. */
  sent(row: number): number {
    return this.table.get(row, SENT);
  }

  markSent(row: number, end: number): void {
    this.table.set(row, SENT, end);
  }

  /** The end of the last window that was opened. */
  newest(row: number): number {
    return this.table.get(row, NEWEST);
  }

  markOpened(row: number, end: number): void {
    if (end > this.newest(row)) this.table.set(row, NEWEST, end);
  }

  addToTotal(row: number, form: Form, increase: number): number {
    const total = this.table.get(row, TOTALS + form) + increase;
    this.table.set(row, TOTALS + form, Math.abs(total) < LARGEST_TOTAL ? total : 0);
    return total;
  }

  addToHistogram(row: number, form: Form, increase: Histogram): Histogram {
    return addAttached(this.table, row, form, increase);
  }

  /** As `Table.retain`. */
  retain(keeps: (row: number) => boolean): Int32Array {
    const moved = this.table.retain(keeps);
    const old = this.#labels;
    this.#labels = new ByteWriter();
    for (let row = 0; row < this.table.length; row++) this.#putLabels(row, this.labelsOf(row, old));
    return moved;
  }

  #putLabels(row: number, labels: Uint8Array): void {
    this.table.setWord(row, LABELS_START_WORD, this.#labels.length);
    this.#labels.copy(labels);
    this.table.setWord(row, LABELS_END_WORD, this.#labels.length);
  }
}

/** Adds to the histogram that is attached to a row, and gives the sum. */
export function addAttached(table: Table, row: number, form: Form, increase: Histogram): Histogram {
  const sum = addHistograms(unpackHistogram(table.attached(row, form)), increase);
  table.attach(row, form, packHistogram(sum));
  return sum;
}
