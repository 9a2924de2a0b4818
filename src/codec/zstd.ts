import { Decompress } from "fzstd";
import { concatBytes, startsWith } from "../model/bytes.ts";
import { RelayError } from "../model/error.ts";
import { formatBytes } from "../model/text.ts";

const MAGIC = [0x28, 0xb5, 0x2f, 0xfd];

export function isZstd(bytes: Uint8Array): boolean {
  return startsWith(bytes, MAGIC);
}

export function decompressZstd(bytes: Uint8Array, maxBytes: number): Uint8Array {
  const blocks: Uint8Array[] = [];
  let length = 0;
  const stream = new Decompress((block) => {
    length += block.length;
    if (length > maxBytes) throw new RelayError("too_large", `The zstd body decodes to over ${formatBytes(maxBytes)}.`);
    blocks.push(block.slice());
  });
  try {
    stream.push(bytes, true);
  } catch (error) {
    throw error instanceof RelayError ? error : new RelayError("invalid", "The zstd body is damaged.");
  }
  return concatBytes(blocks);
}
