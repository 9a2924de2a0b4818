import { utf8 } from "../../model/bytes.ts";
import { messageOf } from "../../model/error.ts";
import { KiB } from "../../model/limits.ts";
import { printable } from "../../model/text.ts";
import { logFault } from "../../observe/log.ts";

/**
 * A page that takes its next chunk only when the reader wants one. The status has gone out by the time that anything
 * fails, so a failure ends the page with a line that no parser takes: a short page must not pass for a whole one.
 */
export function streamOf(chunks: Generator<Uint8Array> | AsyncGenerator<Uint8Array>): ReadableStream<Uint8Array> {
  return new ReadableStream({
    type: "bytes",
    // The runtime reads a stream out in pieces of this size, and its default is 4 KiB.
    autoAllocateChunkSize: 128 * KiB,
    async pull(controller) {
      try {
        const { done, value } = await chunks.next();
        if (!done) return controller.enqueue(value);
      } catch (error) {
        const cause = printable(messageOf(error), 300);
        logFault("federate_failed", { cause });
        controller.enqueue(utf8(`\n! this page is incomplete, so scrape again: ${cause}\n`));
      }
      controller.close();
      controller.byobRequest?.respond(0);
    },
    cancel: async () => void (await chunks.return(undefined)),
  });
}

const PIECE_BYTES = 256 * KiB;

/** Left to itself, a stream from an object yields a few kilobytes at a time, and each piece has a cost. */
export async function* piecesOf(stream: ReadableStream<Uint8Array>): AsyncGenerator<Uint8Array> {
  const reader = stream.getReader({ mode: "byob" });
  try {
    for (;;) {
      const { done, value } = await reader.readAtLeast(PIECE_BYTES, new Uint8Array(PIECE_BYTES));
      if (value?.length) yield value;
      if (done) return;
    }
  } finally {
    await reader.cancel().catch(() => {});
  }
}
