import { deepStrictEqual } from "node:assert";
import { soilKernel } from "../support/kernel-memory.ts";
import { unlessRefused } from "./target.ts";

/** As `unlessRefused`, run over two different remains of earlier requests. The result must not show them. */
export function whateverCameBefore<T>(parse: () => T): T | undefined {
  const [first, second] = [0x01, 0xfe].map((byte) => {
    soilKernel(byte);
    return unlessRefused(parse);
  });
  deepStrictEqual(first, second);
  return first;
}
