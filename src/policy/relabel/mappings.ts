// Writes the `Mapping` records of codec/kernel/assembly/relabel/program.ts.
import { utf8 } from "../../model/bytes.ts";
import { type PlainPattern, plainPattern } from "../regex/plain-pattern.ts";
import { type Field, list } from "./image.ts";
import { lowercase, uppercase } from "./letter-case.ts";
import { expanding, type Mapper, matching, replacing } from "./regex-mapping.ts";
import { parseTemplate } from "./template.ts";

const KIND = { match: 0, expand: 1, regex: 2, hashmod: 3, lowercase: 4, uppercase: 5 };

let nextId = 1;

/** The mappings of one program. */
export class Mappings {
  /** What the kernel may ask JavaScript to compute, by id. */
  readonly mappers = new Map<number, Mapper>();

  match(regex: string): Field {
    const plain = plainPattern(regex);
    return plain ? this.matchPlain(plain) : this.record(KIND.regex, { mapper: matching(regex) });
  }

  matchPlain(pattern: PlainPattern): Field {
    return this.record(KIND.match, { pattern });
  }

  expand(regex: string, template: string, action: "replace" | "labelmap"): Field {
    const pattern = plainPattern(regex);
    const pieces = pattern && plainPieces(regex, pattern, template);
    if (pieces) return this.record(KIND.expand, { pattern, pieces });
    return this.record(KIND.regex, { mapper: (action === "replace" ? expanding : replacing)(regex, template) });
  }

  hashmod(modulus: number): Field {
    return this.record(KIND.hashmod, { modulus });
  }

  changeCase(action: "lowercase" | "uppercase"): Field {
    return this.record(KIND[action], { mapper: action === "lowercase" ? lowercase : uppercase });
  }

  private record(kind: number, parts: { pattern?: PlainPattern; pieces?: Field[]; modulus?: number; mapper?: Mapper }) {
    const { pattern, pieces, modulus = 0, mapper } = parts;
    const id = nextId++;
    if (mapper) this.mappers.set(id, mapper);
    const modulusWords = [modulus % 2 ** 32, Math.floor(modulus / 2 ** 32)];
    return [
      kind,
      id,
      ...sieveOf(pattern),
      pattern ? patternRecord(pattern) : 0,
      pieces ? list(pieces) : 0,
      ...modulusWords,
      0,
    ];
  }
}

const ANY = 0xffffffff;

/** A mapping's `lengths` and `initials`. A shift counts modulo 32. */
function sieveOf(pattern: PlainPattern | undefined): number[] {
  if (!pattern) return [ANY, ANY];
  const starts = [...pattern.literals, ...pattern.affixes.map(({ prefix }) => prefix)].map(utf8);
  return [
    starts.reduce((bits, { length }) => bits | (1 << length), pattern.affixes.length > 0 ? ANY : 0),
    starts.reduce((bits, [initial]) => bits | (initial === undefined ? ANY : 1 << initial), 0),
  ];
}

function patternRecord({ literals, affixes }: PlainPattern): Field {
  return [list(literals), list(affixes.map(({ prefix, suffix, minGap }) => [prefix, suffix, minGap])), 0, 0];
}

/** The template as `Piece` records, unless it refers to a group that only the regex engine can find. */
function plainPieces(regex: string, pattern: PlainPattern, template: string): Field[] | undefined {
  const pieces = parseTemplate(template).map((part): Field | undefined => {
    if (typeof part === "string") return [part, 0];
    const skip = part.group === "0" ? 0 : part.group === "1" ? startOfLastGroup(regex, pattern) : undefined;
    return skip === undefined ? undefined : [0, skip];
  });
  return pieces.every((piece) => piece !== undefined) ? pieces : undefined;
}

/** Where the only group starts, in bytes, when it runs to the end: in `(a|b.*)` and in `prefix_(.+)`. */
function startOfLastGroup(regex: string, { affixes }: PlainPattern): number | undefined {
  if (/^\^?\([^()?\\]*\)\$?$/.test(regex)) return 0;
  return affixes[0] && /^(?:[^()|?\\]|\\\.)*\(\.[*+]\)\$?$/.test(regex) ? utf8(affixes[0].prefix).length : undefined;
}
