// Writes the `Program` and `Rule` records of codec/kernel/assembly/relabel/program.ts.
import { LIMITS } from "../../model/limits.ts";
import { type Field, type Image, layOut, list } from "./image.ts";
import type { Mappings } from "./mappings.ts";
import type { Mapper } from "./regex-mapping.ts";

const OPERATIONS = [
  "keep",
  "drop",
  "keepequal",
  "dropequal",
  "set",
  "labelmap",
  "labeldrop",
  "labelkeep",
  "accept",
] as const;

/** A rule as the kernel runs it. */
export interface Instruction {
  operation: (typeof OPERATIONS)[number];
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
    ({ operation, sources = [], separator, mapping, target, targetMapping, otherwise }) => [
      OPERATIONS.indexOf(operation),
      list(sources),
      ...[separator, mapping, target, targetMapping, otherwise].map((field) => field ?? 0),
    ],
  );
  return {
    length: rules.length,
    image: layOut([list(rules), LIMITS.labelsPerSeries, LIMITS.relabelledBytes]),
    mappers,
  };
}
