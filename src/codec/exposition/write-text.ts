import { NAME_LABEL } from "../../model/series.ts";
import { ByteWriter } from "./byte-writer.ts";
import {
  BACKSLASH,
  CLOSE_BRACE,
  COMMA,
  EQUALS,
  endOfName,
  LABEL_NAME,
  LETTER_N,
  METRIC_NAME,
  type NameSyntax,
  NEWLINE,
  OPEN_BRACE,
  QUOTE,
  spells,
} from "./characters.ts";
import { formatFloat } from "./float.ts";
import { NO_SAMPLE, SeriesCursor } from "./series-cursor.ts";

/** How to write a name that has other characters than letters, digits and `_`. Prometheus 2 cannot read quotes. */
export type NameEscaping = "quotes" | "underscores";

const decoder = new TextDecoder("utf-8", { fatal: false, ignoreBOM: true });

/**
 * The text format for the newest sample of each series in a valid, uncompressed 1.0 message. Stale series are left
 * out. There are no TYPE lines, so pages may be joined in any order. Underscores never turn another label into `guarded`.
 */
export function writeText(
  message: Uint8Array,
  escaping: NameEscaping,
  guarded?: string,
  arrivedMs?: number,
): Uint8Array {
  const cursor = new SeriesCursor(message, arrivedMs);
  const writer = new LineWriter(cursor, escaping, guarded);
  writer.out.reserve(message.length);
  while (cursor.next()) if (cursor.timestampMs !== NO_SAMPLE && !cursor.stale) writer.writeLine();
  return writer.out.view();
}

export function escapeMetricName(name: string): string {
  return name.replace(/^\d|[^\w:]/gu, "_");
}

export function escapeLabelName(name: string): string {
  return name.replace(/^\d|\W/gu, "_");
}

/** A label is known by its place in `cursor.labels`; its value is two places on. */
class LineWriter {
  readonly out = new ByteWriter();
  /** This line's label names and their substitutes, once one is needed. */
  private taken: Set<string> | undefined;
  private last = { timestampMs: NO_SAMPLE, ending: "" };

  constructor(
    private readonly cursor: SeriesCursor,
    private readonly escaping: NameEscaping,
    private readonly guarded: string | undefined,
  ) {}

  writeLine(): void {
    const { cursor, out } = this;
    cursor.readLabels();
    this.taken = undefined;
    const metric = this.find(NAME_LABEL);
    let braced = this.writeMetricName(metric + 2);
    for (let label = 0; label < cursor.labels.length; label += 4) {
      if (label === metric) continue;
      out.byte(braced ? COMMA : OPEN_BRACE);
      braced = true;
      this.writeLabelName(label);
      out.byte(EQUALS);
      this.writeQuoted(label + 2);
    }
    if (braced) out.byte(CLOSE_BRACE);
    out.ascii(` ${formatFloat(cursor.value)}`);
    out.ascii(this.ending(cursor.timestampMs));
  }

  /** Neighbours nearly always share their timestamp, and spelling one is slow. */
  private ending(timestampMs: number): string {
    if (this.last.timestampMs !== timestampMs) this.last = { timestampMs, ending: ` ${timestampMs}\n` };
    return this.last.ending;
  }

  /** Returns whether it opened the braces. */
  private writeMetricName(place: number): boolean {
    if (this.writeBare(METRIC_NAME, place)) return false;
    if (this.escaping === "underscores") {
      this.out.ascii(escapeMetricName(this.text(place)));
      return false;
    }
    this.out.byte(OPEN_BRACE);
    this.writeQuoted(place);
    return true;
  }

  private writeLabelName(place: number): void {
    if (this.writeBare(LABEL_NAME, place)) return;
    if (this.escaping === "quotes") this.writeQuoted(place);
    else this.out.ascii(this.substitute(place));
  }

  /** `a.b` may stand beside `a_b`, and a repeated name would make Prometheus refuse the whole page. */
  private substitute(place: number): string {
    const escaped = escapeLabelName(this.text(place));
    this.taken ??= this.labelNames();
    let name = escaped;
    for (let clashes = 0; name === this.guarded || this.taken.has(name); clashes++) {
      name = clashes === 0 ? `${escaped}_` : `${name}${place / 4}_`;
    }
    this.taken.add(name);
    return name;
  }

  private labelNames(): Set<string> {
    return new Set(Array.from({ length: this.cursor.labels.length / 4 }, (_, label) => this.text(4 * label)));
  }

  private writeBare(syntax: NameSyntax, place: number): boolean {
    const { bytes } = this.cursor;
    const bare = endOfName(syntax, bytes, this.start(place), this.end(place)) === this.end(place);
    if (bare) this.out.copy(bytes, this.start(place), this.end(place));
    return bare;
  }

  private writeQuoted(place: number): void {
    const { out } = this;
    const source = this.cursor.bytes;
    const start = this.start(place);
    const end = this.end(place);
    out.reserve(2 * (end - start) + 2);
    const { bytes } = out;
    let to = out.length;
    bytes[to++] = QUOTE;
    for (let at = start; at < end; at++) {
      const byte = source[at] as number;
      if (byte === QUOTE || byte === BACKSLASH || byte === NEWLINE) bytes[to++] = BACKSLASH;
      bytes[to++] = byte === NEWLINE ? LETTER_N : byte;
    }
    bytes[to++] = QUOTE;
    out.length = to;
  }

  private find(name: string): number {
    for (let label = 0; label < this.cursor.labels.length; label += 4) {
      if (spells(this.cursor.bytes, this.start(label), this.end(label), name)) return label;
    }
    return -1;
  }

  private text(place: number): string {
    return decoder.decode(this.cursor.bytes.subarray(this.start(place), this.end(place)));
  }

  private start(place: number): number {
    return this.cursor.labels[place] as number;
  }

  private end(place: number): number {
    return this.cursor.labels[place + 1] as number;
  }
}
