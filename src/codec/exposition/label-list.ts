import { utf8 } from "../../model/bytes.ts";
import type { Labels } from "../../model/series.ts";
import { ByteWriter, fieldSize } from "./byte-writer.ts";
import { TAG } from "./tags.ts";

/** Offsets in `LabelList.text`: the name ends where the value starts. */
export interface LabelSpan {
  start: number;
  valueStart: number;
  end: number;
}

const decoder = new TextDecoder("utf-8", { fatal: false, ignoreBOM: true });

/** The labels of the series being read, as bytes, in the order of their names. One list serves a whole page. */
export class LabelList {
  /** A reader writes each name and its value here, then calls `add`. */
  readonly text = new ByteWriter();
  readonly spans: LabelSpan[] = [];

  clear(): void {
    this.text.length = 0;
    this.spans.length = 0;
  }

  /** Enters the label that ends where `text` ends. Returns false if its name is taken. */
  add(start: number, valueStart: number): boolean {
    const span = { start, valueStart, end: this.text.length };
    const { spans } = this;
    let place = spans.length;
    for (; place > 0; place--) {
      const order = this.compareNames(spans[place - 1] as LabelSpan, span);
      if (order === 0) return false;
      if (order < 0) break;
    }
    if (place === spans.length) spans.push(span);
    else spans.splice(place, 0, span);
    return true;
  }

  addText(name: string, value: string): boolean {
    const start = this.text.length;
    this.text.copy(utf8(name));
    const valueStart = this.text.length;
    this.text.copy(utf8(value));
    return this.add(start, valueStart);
  }

  decode(start: number, end = this.text.length): string {
    return decoder.decode(this.text.view(start, end));
  }

  toLabels(): Labels {
    return Object.fromEntries(
      this.spans.map(({ start, valueStart, end }) => [this.decode(start, valueStart), this.decode(valueStart, end)]),
    );
  }

  /** Bytes in the longest name or value. */
  longest(): number {
    let longest = 0;
    for (const { start, valueStart, end } of this.spans) {
      longest = Math.max(longest, valueStart - start, end - valueStart);
    }
    return longest;
  }

  encodedSize(): number {
    let size = 0;
    for (const span of this.spans) if (span.end > span.valueStart) size += fieldSize(labelSize(span));
    return size;
  }

  /** Leaves out labels with an empty value, which mean the same as no label. */
  encode(out: ByteWriter): void {
    for (const span of this.spans) {
      const { start, valueStart, end } = span;
      if (end === valueStart) continue;
      out.byte(TAG.label);
      out.varint(labelSize(span));
      out.byte(TAG.labelName);
      out.varint(valueStart - start);
      out.copy(this.text.bytes, start, valueStart);
      out.byte(TAG.labelValue);
      out.varint(end - valueStart);
      out.copy(this.text.bytes, valueStart, end);
    }
  }

  private compareNames(left: LabelSpan, right: LabelSpan): number {
    const { bytes } = this.text;
    const leftLength = left.valueStart - left.start;
    const rightLength = right.valueStart - right.start;
    for (let i = 0; i < leftLength && i < rightLength; i++) {
      const difference = (bytes[left.start + i] as number) - (bytes[right.start + i] as number);
      if (difference !== 0) return difference;
    }
    return leftLength - rightLength;
  }
}

function labelSize({ start, valueStart, end }: LabelSpan): number {
  return fieldSize(valueStart - start) + fieldSize(end - valueStart);
}
