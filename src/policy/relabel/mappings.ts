// Writes the `Mapping` records of codec/kernel/assembly/relabel/program.ts.
import { Affix, Mapping, MappingKind, Pattern, Piece } from "../../codec/generated/kernel.ts";
import { fieldsInOrder } from "../../codec/kernel/record.ts";
import { utf8 } from "../../model/bytes.ts";
import { type PlainPattern, plainPattern } from "../regex/plain-pattern.ts";
import { type Field, list } from "./image.ts";
import { lowercase, uppercase } from "./letter-case.ts";
import { expanding, type Mapper, matching, replacing } from "./regex-mapping.ts";
import { parseTemplate } from "./template.ts";

let nextId = 1;

/** The mappings of one program. */
export class Mappings {
  /** What the kernel may ask JavaScript to compute, by id. */
  readonly mappers = new Map<number, Mapper>();

  match(regex: string): Field {
    const plain = plainPattern(regex);
    return plain ? this.matchPlain(plain) : this.record(MappingKind.Regex, { mapper: matching(regex) });
  }

  matchPlain(pattern: PlainPattern): Field {
    return this.record(MappingKind.Match, { pattern });
  }

  expand(regex: string, template: string, action: "replace" | "labelmap"): Field {
    const pattern = plainPattern(regex);
    const pieces = pattern && plainPieces(regex, pattern, template);
    if (pieces) return this.record(MappingKind.Expand, { pattern, pieces });
    return this.record(MappingKind.Regex, { mapper: (action === "replace" ? expanding : replacing)(regex, template) });
  }

  hashmod(modulus: number): Field {
    return this.record(MappingKind.HashMod, { modulus });
  }

  changeCase(action: "lowercase" | "uppercase"): Field {
    if (action === "lowercase") return this.record(MappingKind.Lowercase, { mapper: lowercase });
    return this.record(MappingKind.Uppercase, { mapper: uppercase });
  }

  private record(kind: number, parts: { pattern?: PlainPattern; pieces?: Field[]; modulus?: number; mapper?: Mapper }) {
    const { pattern, pieces, modulus = 0, mapper } = parts;
    const id = nextId++;
    if (mapper) this.mappers.set(id, mapper);
    return fieldsInOrder(Mapping, {
      kind,
      id,
      ...sieveOf(pattern),
      pattern: pattern ? patternRecord(pattern) : 0,
      pieces: pieces ? list(pieces) : 0,
      modulusLow: modulus % 2 ** 32,
      modulusHigh: Math.floor(modulus / 2 ** 32),
      recent: 0,
    });
  }
}

const ANY = 0xffffffff;

/** A shift counts modulo 32. */
function sieveOf(pattern: PlainPattern | undefined): { lengths: number; initials: number } {
  if (!pattern) return { lengths: ANY, initials: ANY };
  const starts = [...pattern.literals, ...pattern.affixes.map(({ prefix }) => prefix)].map(utf8);
  return {
    lengths: starts.reduce((bits, { length }) => bits | (1 << length), pattern.affixes.length > 0 ? ANY : 0),
    initials: starts.reduce((bits, [initial]) => bits | (initial === undefined ? ANY : 1 << initial), 0),
  };
}

function patternRecord({ literals, affixes }: PlainPattern): Field {
  const records = affixes.map(({ prefix, suffix, minGap }) => fieldsInOrder(Affix, { prefix, suffix, minGap }));
  return fieldsInOrder(Pattern, { literals: list(literals), affixes: list(records), table: 0, tableMask: 0 });
}

/** The template as `Piece` records, unless it refers to a group that only the regex engine can find. */
function plainPieces(regex: string, pattern: PlainPattern, template: string): Field[] | undefined {
  const pieces = parseTemplate(template).map((part): Field | undefined => {
    if (typeof part === "string") return fieldsInOrder(Piece, { text: part, skip: 0 });
    const skip = part.group === "0" ? 0 : part.group === "1" ? startOfLastGroup(regex, pattern) : undefined;
    return skip === undefined ? undefined : fieldsInOrder(Piece, { text: 0, skip });
  });
  return pieces.every((piece) => piece !== undefined) ? pieces : undefined;
}

/** Where the only group starts, in bytes, when it runs to the end: in `(a|b.*)` and in `prefix_(.+)`. */
function startOfLastGroup(regex: string, { affixes }: PlainPattern): number | undefined {
  if (/^\^?\([^()?\\]*\)\$?$/.test(regex)) return 0;
  return affixes[0] && /^(?:[^()|?\\]|\\\.)*\(\.[*+]\)\$?$/.test(regex) ? utf8(affixes[0].prefix).length : undefined;
}
