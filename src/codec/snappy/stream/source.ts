import { concatBytes, startsWith } from "../../../model/bytes.ts";
import { RelayError } from "../../../model/error.ts";

/** A parser that pauses, by yielding undefined, whenever it needs more input. */
export type Reading<Result, Found = never> = Generator<Found | undefined, Result, void>;

/** Input that arrives in pieces of any size, so that one parser serves both a stream and a whole body. */
export class Source {
  /** Of the next byte, from the start of the input. */
  offset = 0;
  private unread: Uint8Array = new Uint8Array(0);
  private ended = false;

  /** Only while the parser is paused, or before it starts. `bytes` must not change until the next pause. */
  feed(bytes: Uint8Array): void {
    this.unread = bytes;
  }

  end(): void {
    this.ended = true;
  }

  *hasMore(): Reading<boolean> {
    while (this.unread.length === 0 && !this.ended) yield;
    return this.unread.length > 0;
  }

  /** The next bytes, or all that are left if those are fewer. The result lasts until the next pause. */
  *takeUpTo(length: number): Reading<Uint8Array> {
    if (this.unread.length >= length || this.ended) return this.advance(length);
    const taken = new Uint8Array(length);
    let filled = 0;
    while (filled < length && (yield* this.hasMore())) {
      const piece = this.advance(length - filled);
      taken.set(piece, filled);
      filled += piece.length;
    }
    return taken.subarray(0, filled);
  }

  *take(length: number): Reading<Uint8Array> {
    const taken = yield* this.takeUpTo(length);
    if (taken.length < length) throw this.cutShort();
    return taken;
  }

  /** As `takeUpTo`, but the bytes stay unread. */
  *peek(length: number): Reading<Uint8Array> {
    if (this.unread.length >= length) return this.unread.subarray(0, length);
    const taken = yield* this.takeUpTo(length);
    this.unread = concatBytes([taken, this.unread]);
    this.offset -= taken.length;
    return taken;
  }

  *skip(length: number): Reading<void> {
    for (let left = length; left > 0; left -= this.advance(left).length) {
      if (!(yield* this.hasMore())) throw this.cutShort();
    }
  }

  *expect(bytes: readonly number[], description: string): Reading<void> {
    const start = this.offset;
    if (!startsWith(yield* this.takeUpTo(bytes.length), bytes)) throw damage(start, `expected ${description}`);
  }

  private advance(length: number): Uint8Array {
    const piece = this.unread.subarray(0, length);
    this.unread = this.unread.subarray(length);
    this.offset += piece.length;
    return piece;
  }

  private cutShort(): RelayError {
    return damage(this.offset, "it ends in the middle of a chunk");
  }
}

export function damage(offset: number, cause: string): RelayError {
  return new RelayError(
    "invalid",
    `The Snappy stream is damaged, or is in another format: ${cause} (offset ${offset}).`,
  );
}
