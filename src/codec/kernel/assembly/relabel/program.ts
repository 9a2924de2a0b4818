// Compiled rules. src/policy/relabel writes these records, and copies them in afresh for each batch.
import { Text } from "../text";

/** A length, followed by that many words. */
@unmanaged
export class List<Item> {
  length: u32;

  @inline
  at(index: u32): Item {
    return load<Item>(changetype<usize>(this) + ((<usize>index) << 2), 4);
  }
}

/** Matches `prefix`, then `minGap` or more bytes of anything, then `suffix`. */
@unmanaged
export class Affix {
  prefix: Text;
  suffix: Text;
  minGap: u32;
}

/** A pattern that needs no regex engine. */
@unmanaged
export class Pattern {
  literals: List<Text>;
  affixes: List<Affix>;
  /** The rest is set by `indexLiterals`. */
  table: usize;
  tableMask: u32;
}

/** A piece of a replacement: `text`, or if that is 0, the input without its first `skip` bytes. */
@unmanaged
export class Piece {
  text: Text;
  skip: u32;
}

export enum MappingKind {
  /** The empty text if `pattern` matches. */
  Match,
  /** `pieces`, if `pattern` matches. */
  Expand,
  /** Whatever JavaScript says. */
  Regex,
  HashMod,
  Lowercase,
  Uppercase,
}

/** A pure function from a value to a new one, or to "no match". */
@unmanaged
export class Mapping {
  kind: MappingKind;
  /** Unique in the isolate: names the mapping in the cache, and to JavaScript. */
  id: u32;
  /** Bit n % 32 is clear if no text of n bytes matches; and in `initials`, if none that starts with byte n does. */
  lengths: u32;
  initials: u32;
  pattern: Pattern;
  pieces: List<Piece>;
  modulusLow: u32;
  modulusHigh: u32;
  /** Inputs and outputs seen in this batch; allocated at first use. */
  recent: usize;
}

export enum Operation {
  Keep,
  Drop,
  KeepEqual,
  DropEqual,
  Set,
  LabelMap,
  LabelDrop,
  LabelKeep,
  /** Ends the program, keeping the series. */
  Accept,
}

@unmanaged
export class Rule {
  operation: Operation;
  sources: List<Text>;
  separator: Text;
  mapping: Mapping;
  /** 0 when the name depends on the value, and comes from `targetMapping`. */
  target: Text;
  targetMapping: Mapping;
  /** If not 0, the rule to go on with in place of dropping the series: the start of the next selector. */
  otherwise: u32;
}

@unmanaged
export class Program {
  rules: List<Rule>;
  maxLabels: u32;
  /** For a value that rules put together. */
  maxTextBytes: u32;
}
