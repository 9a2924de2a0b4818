import { startsWith } from "../../../model/bytes.ts";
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

  /** The next bytes, or all that are left if those are fewer. They stay unread. */
  *peek(length: number): Reading<Uint8Array> {
    const held: number[] = [];
    while (held.length + this.unread.length < length && !this.ended) {
      held.push(...this.advance(length));
      yield;
    }
    if (held.length > 0) this.putBack(held);
    return this.unread.subarray(0, length);
  }

  /** The result lasts until the next pause. */
  *take(length: number): Reading<Uint8Array> {
    if (this.unread.length >= length) return this.advance(length);
    const taken = new Uint8Array(length);
    yield* this.pass(length, (piece, at) => taken.set(piece, at));
    return taken;
  }

  /** Consumes `length` bytes without holding them. */
  *pass(length: number, onPiece?: (piece: Uint8Array, at: number) => void): Reading<void> {
    for (let at = 0; at < length; ) {
      if (!(yield* this.hasMore())) throw damage(this.offset, "it ends in the middle of a chunk");
      const piece = this.advance(length - at);
      onPiece?.(piece, at);
      at += piece.length;
    }
  }

  *expect(bytes: readonly number[], description: string): Reading<void> {
    const start = this.offset;
    if (!startsWith(yield* this.peek(bytes.length), bytes)) throw damage(start, `expected ${description}`);
    this.advance(bytes.length);
  }

  private advance(length: number): Uint8Array {
    const piece = this.unread.subarray(0, length);
    this.unread = this.unread.subarray(length);
    this.offset += piece.length;
    return piece;
  }

  private putBack(held: number[]): void {
    const joined = new Uint8Array(held.length + this.unread.length);
    joined.set(held);
    joined.set(this.unread, held.length);
    this.unread = joined;
    this.offset -= held.length;
  }
}

export function damage(offset: number, cause: string): RelayError {
  return new RelayError(
    "invalid",
    `The Snappy stream is damaged, or is in another format: ${cause} (offset ${offset}).`,
  );
}
