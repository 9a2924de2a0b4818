import { type Span, spanOf } from "../../codec/kernel/memory.ts";
import { decodeFramedInKernel, isFramed } from "../../codec/snappy/framed.ts";
import { readBody } from "../../http/read-body.ts";
import { readDecodedBody } from "../../http/read-decoded-body.ts";
import type { Call } from "../../http/route.ts";
import { RelayError } from "../../model/error.ts";
import { KiB } from "../../model/limits.ts";
import { formatBytes } from "../../model/text.ts";

/** Reads an upload, and returns the function that decodes it into the kernel, so that only the smaller form is held meanwhile. */
export async function readUploadBody(call: Call, maxBytes: number): Promise<() => Span> {
  const snappy = /snappy/i.test(call.request.headers.get("content-encoding") ?? "");
  // Framing makes what does not compress a little longer.
  const wireBytes = maxBytes + Math.ceil(maxBytes / 16) + KiB;
  const stateLimit = (error: unknown): never => {
    throw error instanceof RelayError && error.code === "too_large" ? tooLarge(maxBytes) : error;
  };
  const reading = snappy ? readBody(call, wireBytes) : readDecodedBody(call, { wireBytes, decodedBytes: maxBytes });
  const body = await reading.catch(stateLimit);
  if (!isFramed(body)) {
    if (snappy && body.length > 0) {
      throw new RelayError(
        "invalid",
        "an upload is in framed Snappy, and this is not. Remote write goes to /metrics/v1/receive",
      );
    }
    if (body.length > maxBytes) throw tooLarge(maxBytes);
    return () => spanOf(body);
  }
  return () => {
    try {
      return decodeFramedInKernel(body, maxBytes);
    } catch (error) {
      return stateLimit(error);
    }
  };
}

function tooLarge(maxBytes: number): RelayError {
  const limit = `${formatBytes(maxBytes)} (${maxBytes} bytes)`;
  return new RelayError(
    "too_large",
    `the upload is over the limit of ${limit}: send less, or raise telemeter.limit_bytes`,
  );
}
