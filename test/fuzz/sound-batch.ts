import { expect } from "vitest";
import { readPayload } from "../../src/codec/batch/read.ts";
import { inKernelScope } from "../../src/codec/kernel/memory.ts";
import { decodeWrite, FORMATS } from "../support/remote-write.ts";

/** What a parser has built is written, in both versions, as series that a receiver takes just as they are. */
export function expectSoundBatch(parse) {
  inKernelScope(() => {
    const batch = parse();
    for (const format of FORMATS) {
      const { payloads } = batch.encode(format);
      if (format === batch.format) expect(payloads.reduce((sum, { units }) => sum + units, 0)).toBe(batch.units);
      for (const payload of payloads) {
        expect(() => decodeWrite(format, payload.bytes)).not.toThrow();
        // A batch goes on as the bytes that it came in only if nothing in it had to be mended.
        const intact = readPayload(payload, (read) => read.encode(format).payloads[0].bytes === payload.bytes);
        expect(intact).toBe(true);
      }
    }
  });
}
