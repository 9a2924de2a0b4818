// What can be told from a pattern's text, before it is compiled.

/** A quotation, an escape, a class, the start of a named group, a counted repeat, or any one character. */
const TOKEN =
  /\\Q.*?(?:\\E|$)|\\[pPx]\{[\w^]*\}|\\.|\[\^?\]?(?:\[:\w+:\]|\\.|[^\]\\])*\]?|\(\?P?<(\w+)>|\{(\d+)(?:,(\d*))?\}|./gs;

export const REPEAT_MARK = "__repeat_";

/** Go lets groups share a name, and re2js does not. */
export function withDistinctNames(source: string): string {
  const seen = new Set<string>();
  return source.replace(TOKEN, (token, name, _min, _max, at) => {
    if (name && seen.has(name)) return `(?P<${name}${REPEAT_MARK}${at}>`;
    seen.add(name);
    return token;
  });
}

/** A Unicode class, or a range beyond ASCII, costs as much memory or time to compile as this many letters. */
const WIDE_SIZE = 128;
const WIDE = /\\[pP]|-(?:\\x\{|\P{ASCII})/gu;
/** Every live thread of the engine carries its own copy of the groups. */
const GROUPS_PER_UNIT = 16;

/** About the pattern's length with its repeat counts written out. Compiling takes time and memory in proportion. */
export function patternSize(source: string, { capturing = false } = {}): number {
  const outer: number[] = [];
  let [size, last, groups] = [0, 0, 0];
  for (const { 0: token, 1: name, 2: min, 3: max, index } of source.matchAll(TOKEN)) {
    if (token.startsWith("(")) {
      if (name || source[index + 1] !== "?") groups++;
      outer.push(size);
      [size, last] = [0, 0];
    } else if (token === ")") {
      last = size + 2;
      size = last + (outer.pop() ?? 0);
    } else if (min) {
      // RE2 refuses a count over 1000, and says so better than a size would.
      size += last * Math.max(0, Math.min(1000, Number(max || min)) - 1);
    } else {
      last = token.length + WIDE_SIZE * (token.match(WIDE)?.length ?? 0);
      size += last;
    }
  }
  const whole = outer.reduce((sum, part) => sum + part, size);
  return capturing ? Math.ceil(whole * (1 + groups / GROUPS_PER_UNIT)) : whole;
}
