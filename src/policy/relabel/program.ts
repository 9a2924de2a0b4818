// Writes the `Program` and `Rule` records of codec/kernel/assembly/relabel/program.ts.
import { Operation, Program as PROGRAM, Rule } from "../../codec/generated/kernel.ts";
import { fieldsInOrder } from "../../codec/kernel/record.ts";
import { LIMITS } from "../../model/limits.ts";
import { type Field, type Image, layOut, list } from "./image.ts";
import type { Mappings } from "./mappings.ts";
import type { Mapper } from "./regex-mapping.ts";

const OPERATIONS = Object.fromEntries(
  Object.entries(Operation).map(([name, code]) => [name.toLowerCase(), code]),
) as Record<Instruction["operation"], number>;

/** A rule as the kernel runs it. */
export interface Instruction {
  operation: Lowercase<keyof typeof Operation>;
  sources?: readonly string[];
  separator?: string;
  mapping?: Field;
  target?: string;
  targetMapping?: Field;
  otherwise?: number;
}

/** Holds no kernel memory, so there may be thousands. */
export interface Program {
  length: number;
  image: Image;
  mappers: ReadonlyMap<number, Mapper>;
}

export function programOf(instructions: readonly Instruction[], { mappers }: Mappings): Program {
  const rules = instructions.map(
    ({ operation, sources = [], separator = 0, mapping = 0, target = 0, targetMapping = 0, otherwise = 0 }) =>
      fieldsInOrder(Rule, {
        operation: OPERATIONS[operation],
        sources: list(sources),
        separator,
        mapping,
        target,
        targetMapping,
        otherwise,
      }),
  );
  const program = { rules: list(rules), maxLabels: LIMITS.labelsPerSeries, maxTextBytes: LIMITS.relabelledBytes };
  return { length: rules.length, image: layOut(fieldsInOrder(PROGRAM, program)), mappers };
}
