import { type Compression, inflateInKernel } from "../codec/deflate.ts";
import { bytesOf, inKernelScope } from "../codec/kernel/memory.ts";
import { isGzip } from "../model/bytes.ts";
import { RelayError } from "../model/error.ts";
import { LIMITS } from "../model/limits.ts";
import { printable } from "../model/text.ts";
import { reserveMemory, tryReserveMemory } from "./memory-budget.ts";
import { readBody } from "./read-body.ts";
import type { Call } from "./route.ts";

export interface BodyLimits {
  wireBytes: number;
  decodedBytes: number;
}

/** The body with its gzip or deflate encoding removed. A gzip file is also known without its header. */
export async function readDecodedBody(call: Call, limits: BodyLimits = LIMITS): Promise<Uint8Array> {
  const encoding = call.request.headers.get("content-encoding")?.trim().toLowerCase() || "identity";
  if (!["identity", "gzip", "x-gzip", "deflate"].includes(encoding)) {
    throw new RelayError(
      "unsupported",
      `Content-Encoding "${printable(encoding, 40)}" is not supported here: send gzip, deflate or no encoding`,
    );
  }
  const body = await readBody(call, limits.wireBytes);
  if (encoding === "identity" && !isGzip(body)) return body;
  const compression = encoding === "deflate" ? deflateKind(body) : "gzip";
  return inflate(call, body, compression, limits.decodedBytes);
}

/** The content leaves the kernel only once the memory budget has room for it. If it must wait, it is inflated again. */
async function inflate(call: Call, body: Uint8Array, compression: Compression, maxBytes: number): Promise<Uint8Array> {
  const bytesOrSize = inKernelScope(() => {
    const content = inflateInKernel(body, compression, maxBytes);
    const size = content.end - content.start;
    return tryReserveMemory(call, size) ? bytesOf(content) : size;
  });
  if (typeof bytesOrSize !== "number") return bytesOrSize;
  await reserveMemory(call, bytesOrSize);
  return inKernelScope(() => bytesOf(inflateInKernel(body, compression, maxBytes)));
}

/** HTTP's "deflate" means a zlib wrapper, which some senders leave out. */
function deflateKind([method = 0, flags = 0]: Uint8Array): Compression {
  return (method & 0x0f) === 8 && (method * 256 + flags) % 31 === 0 ? "deflate" : "deflate-raw";
}
