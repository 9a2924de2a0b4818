import { readPayload } from "../../codec/batch/read.ts";
import { type NameEscaping, writeText } from "../../codec/exposition/write-text.ts";
import { decompress } from "../../codec/snappy/block.ts";
import { keepMatching } from "../../policy/keep-matching.ts";
import { parseSelector, type Selector } from "../../policy/selector.ts";
import { markNewest } from "./newest.ts";
import { type Segment, segmentOf } from "./segment.ts";
import type { HeldStore, SegmentRow } from "./store.ts";

export interface HeldQuery {
  /** Default: every partition whose name does not start with `hidden/`. */
  partition?: string;
  /** A series must match one of these, if there are any. */
  selectors: string[];
  /** Default: quotes. */
  escaping?: NameEscaping;
  /** The label of cluster ids, which a sender must not reach by way of escaping. */
  guarded?: string;
}

export interface HeldSamplesApi {
  hold(partition: string, segments: Segment[]): Promise<void>;
  drop(partition: string): void;
  read(query: HeldQuery): ReadableStream<Uint8Array>;
}

interface MarkedSegment extends SegmentRow {
  /** A byte a series. */
  newest: Uint8Array;
  live: number;
}

interface Reading {
  partition: string;
  until: number;
}

/** How long a reader that has stopped reading keeps its partition from being swept. */
const READING_LEASE_MS = 60_000;
/** A segment is rewritten when no more than this share of it is still wanted. */
const SPARSE = 1 / 4;

/**
 * The partitions of one object. A request is appended whole, as a row, whatever its number of series. Which sample of
 * a series is the newest is worked out when reading, and when sweeping away the rows that later ones have replaced.
 */
export class Shelf {
  /** Series that a partition may take before it is swept: as many as it last had, so sweeping costs a fixed share. */
  private readonly allowances = new Map<string, number>();
  private readonly readings = new Set<Reading>();

  constructor(
    private readonly store: HeldStore,
    private readonly ttlMs: number,
    private readonly now: () => number,
  ) {}

  hold(partition: string, segments: readonly Segment[]): void {
    this.store.transaction(() => {
      let allowance = this.allowances.get(partition) ?? 0;
      for (const segment of segments) {
        this.store.insert(partition, this.now(), segment);
        allowance -= segment.series;
      }
      this.allowances.set(partition, allowance > 0 || this.isBeingRead(partition) ? allowance : this.sweep(partition));
    });
  }

  drop(partition: string): void {
    this.store.removePartition(partition);
  }

  /** Deletes what has expired. Returns when to do so again, unless nothing is left. */
  expire(): number | undefined {
    this.store.removeUpTo(this.now() - this.ttlMs);
    this.allowances.clear();
    const oldest = this.store.oldestReceivedAt();
    // Reading never serves what has expired, so deleting may lag, and an alarm for each row would cost row writes.
    return oldest === undefined ? undefined : Math.max(oldest + this.ttlMs, this.now() + this.ttlMs / 2);
  }

  /** Text, a segment at a time. Other calls may run between two segments. */
  *read({ partition, selectors, escaping = "quotes", guarded }: HeldQuery): Generator<Uint8Array> {
    const parsed = selectors.map(parseSelector);
    for (const name of partition === undefined ? this.store.shownPartitions() : [partition]) {
      for (const { payload, receivedAt } of this.readPartition(name, parsed)) {
        const text = writeText(decompress(payload), escaping, guarded, receivedAt);
        if (text.length > 0) yield text;
      }
    }
  }

  private *readPartition(
    partition: string,
    selectors: Selector[],
  ): Generator<{ payload: Uint8Array; receivedAt: number }> {
    const reading = { partition, until: 0 };
    this.readings.add(reading);
    try {
      for (const segment of this.mark(partition)) {
        if (segment.live === 0 || segment.receivedAt <= this.now() - this.ttlMs) continue;
        reading.until = this.now() + READING_LEASE_MS;
        const payload = this.select(segment, selectors);
        if (payload) yield { payload, receivedAt: segment.receivedAt };
      }
    } finally {
      this.readings.delete(reading);
    }
  }

  private isBeingRead(partition: string): boolean {
    for (const reading of this.readings) {
      if (reading.until <= this.now()) this.readings.delete(reading);
      else if (reading.partition === partition) return true;
    }
    return false;
  }

  /** Returns the number of series in the partition. */
  private sweep(partition: string): number {
    let live = 0;
    for (const segment of this.mark(partition)) {
      live += segment.live;
      if (segment.live > segment.series * SPARSE) continue;
      const rest = segment.live > 0 ? this.select(segment, []) : undefined;
      if (rest) this.store.replace(segment.id, segmentOf(rest, segment.receivedAt));
      else this.store.remove(segment.id);
    }
    return live;
  }

  private mark(partition: string): MarkedSegment[] {
    const rows = this.store.segmentsAfter(partition, this.now() - this.ttlMs);
    const total = rows.reduce((sum, row) => sum + row.series, 0);
    const marks = markNewest(total, () => this.store.entriesOf(rows));
    let position = 0;
    return rows.map((row) => {
      const newest = marks.subarray(position, position + row.series);
      position += row.series;
      return { ...row, newest, live: newest.reduce((sum, mark) => sum + mark, 0) };
    });
  }

  /** The segment's payload with only its newest series that match. */
  private select(segment: MarkedSegment, selectors: Selector[]): Uint8Array | undefined {
    const bytes = this.store.payloadOf(segment);
    if (!bytes) throw new Error("held samples were replaced while a slow reader was reading them");
    if (segment.live === segment.series && selectors.length === 0) return bytes;
    return readPayload({ format: "remote-write-1", bytes }, (batch) => {
      const newest = batch.keep(segment.newest);
      return (selectors.length > 0 ? keepMatching(newest, selectors) : newest).encode("remote-write-1").payloads[0]
        ?.bytes;
    });
  }
}
