import type { Batch } from "../../codec/batch/batch.ts";
import { copyWordsIn, wordAt } from "../../codec/kernel/memory.ts";
import { LIMITS } from "../../model/limits.ts";
import { machine, withProgram } from "./machine.ts";
import type { Program } from "./program.ts";

export interface Relabelled {
  /** The same batch if the rules changed nothing. */
  batch: Batch;
  /** Units by the index of the rule that dropped them, or that would have grown their labels past the limits. */
  dropped: number[];
  /** Units of series left with no metric name, or with a label that has no name. */
  nameless: number;
}

export function applyRules(batch: Batch, program: Program): Relabelled {
  if (program.length === 0) return { batch, dropped: [], nameless: 0 };
  const zeros = new Uint32Array(program.length + 1);
  const tally = copyWordsIn(zeros);
  const budget = { steps: LIMITS.matchingSteps };
  const address = withProgram(program, budget, (loaded) => machine.relabelBatch(loaded, batch.address, tally));
  const dropped = Array.from(zeros, (_, index) => wordAt(tally + index * 4));
  return { batch: batch.derived(address), nameless: dropped.pop() ?? 0, dropped };
}
