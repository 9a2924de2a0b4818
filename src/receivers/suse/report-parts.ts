import { readLargeReport } from "../../codec/suse/read-large-report.ts";
import { readReport } from "../../codec/suse/read-report.ts";
import type { Report, ReportedClient } from "../../codec/suse/report.ts";
import { reserveMemory } from "../../http/memory-budget.ts";
import { readDecodedBody } from "../../http/read-decoded-body.ts";
import type { Call } from "../../http/route.ts";
import { RelayError } from "../../model/error.ts";
import { KiB, LIMITS } from "../../model/limits.ts";
import { formatBytes } from "../../model/text.ts";

const CHUNK_BYTES = 128 * KiB;

/** A report whole, or part by part if it is too large to hold and comes as the real client sends it: plain, with a length. */
export async function* reportParts(call: Call): AsyncGenerator<Report<ReportedClient>> {
  const { body, headers } = call.request;
  const declared = Number(headers.get("content-length"));
  const isPlain = /^(identity)?$/i.test(headers.get("content-encoding") ?? "");
  if (!body || !isPlain || !(declared > LIMITS.wireBytes)) {
    yield readReport(await readDecodedBody(call));
    return;
  }
  if (declared > LIMITS.reportBytes) {
    const limit = formatBytes(LIMITS.reportBytes);
    throw new RelayError("too_large", `the report is over the limit of ${limit}: send fewer items in each`);
  }
  const chunks = chunksOf(call, body, LIMITS.bodyMs * Math.ceil(declared / LIMITS.wireBytes));
  try {
    yield* readLargeReport(chunks);
  } finally {
    await chunks.return(undefined);
  }
}

async function* chunksOf(call: Call, body: ReadableStream, allowedMs: number): AsyncGenerator<Uint8Array, undefined> {
  const reader = body.getReader({ mode: "byob" });
  let isLate = false;
  const timer = setTimeout(() => {
    isLate = true;
    reader.cancel().catch(() => {});
  }, allowedMs);
  try {
    for (let count = 0; ; count++) {
      const read = await reader.readAtLeast(CHUNK_BYTES, new Uint8Array(CHUNK_BYTES)).catch(() => undefined);
      if (isLate)
        throw new RelayError("too_slow", `the report took over ${allowedMs / 1000} s: send fewer items in each`);
      if (!read) throw new RelayError("invalid", "the connection ended before the whole report arrived: send it again");
      if (!read.value?.length) return;
      // Only once bytes have come, so that a sender who declares a length and stalls takes no room.
      if (count === 0) await reserveMemory(call, LIMITS.decodedBytes);
      yield read.value;
    }
  } finally {
    clearTimeout(timer);
    reader.releaseLock();
  }
}
