// The door to the rule machine in codec/kernel/assembly/relabel.
import { TOO_LONG as TOO_LONG_TEXT } from "../../codec/generated/kernel.ts";
import { kernelExports, provideToKernel } from "../../codec/kernel/instance.ts";
import { readText, writeText } from "../../codec/kernel/memory.ts";
import { utf8 } from "../../model/bytes.ts";
import { LIMITS } from "../../model/limits.ts";
import type { Budget } from "../regex/engine.ts";
import { loadImage } from "./image.ts";
import type { Program } from "./program.ts";
import { TOO_LONG } from "./regex-mapping.ts";

export const machine = kernelExports<{
  relabelBatch(program: number, batch: number, tally: number): number;
  beginSteps(program: number, labels: number, count: number): void;
  /** A `Verdict`. */
  takeStep(program: number, index: number): number;
  steppedLabels(): number;
  steppedLabelCount(): number;
}>();

const NO_MATCH = 0;

let running: { program: Program; budget: Budget } | undefined;

provideToKernel("mapInJavaScript", (id, input) => {
  const mapper = running?.program.mappers.get(id);
  if (!running || !mapper) throw new Error(`The kernel asked for mapping ${id}, which is not of the running program.`);
  const output = mapper(readText(input), running.budget);
  if (output === undefined) return NO_MATCH;
  const bytes = output === TOO_LONG ? undefined : utf8(output);
  return bytes && bytes.length <= LIMITS.relabelledBytes ? writeText(bytes) : TOO_LONG_TEXT;
});

/** Gives `run` the program's address in the enclosing kernel scope, and answers the kernel's questions meanwhile. */
export function withProgram<T>(program: Program, budget: Budget, run: (address: number) => T): T {
  running = { program, budget };
  try {
    return run(loadImage(program.image));
  } finally {
    running = undefined;
  }
}
