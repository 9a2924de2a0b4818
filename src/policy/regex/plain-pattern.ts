/** Matches `prefix`, then `minGap` or more characters of anything, then `suffix`. */
export interface Affix {
  prefix: string;
  suffix: string;
  minGap: number;
}

/** A pattern that comes down to a list of whole values and of affixes, and so needs no regex engine. */
export interface PlainPattern {
  literals: string[];
  affixes: Affix[];
}

/** One way through a pattern. With no gap it is the literal `prefix`. */
interface Branch {
  prefix: string;
  gap?: { suffix: string; minGap: number };
}

const TOKEN = /\(\?:|\.[*+]|\\[ -/:-@[-`{-~]|[^\\.*+?()[\]{}|^$]+(?!\?)|./gsu;
const LITERAL = /^[^\\.*+?()[\]{}|^$]/;
const MAX_DEPTH = 16;
/** Groups in a row multiply their branches. */
const MAX_PRODUCT = 4096;
const MAX_EXPANDED_LENGTH = 256 * 1024;

/** Understands literals, `|`, groups, `?` and one `.*` or `.+` in a branch. Anything else gives undefined. */
export function plainPattern(regex: string): PlainPattern | undefined {
  const tokens: string[] = regex.match(TOKEN) ?? [];
  if (tokens[0] === "^") tokens.shift();
  if (tokens.at(-1) === "$") tokens.pop();
  const branches = alternatives(tokens.reverse(), 0);
  if (!branches || tokens.length > 0) return undefined;
  return {
    literals: branches.flatMap(({ prefix, gap }) => (gap ? [] : [prefix])),
    affixes: branches.flatMap(({ prefix, gap }) => (gap ? [{ prefix, ...gap }] : [])),
  };
}

/** `tokens` is a stack, with the next on top. */
function alternatives(tokens: string[], depth: number): Branch[] | undefined {
  const branches: Branch[] = [];
  let length = 0;
  for (;;) {
    const found = sequence(tokens, depth);
    length += lengthOf(found ?? []);
    if (!found || length > MAX_EXPANDED_LENGTH) return undefined;
    for (const branch of found) branches.push(branch);
    if (tokens.at(-1) !== "|") return branches;
    tokens.pop();
  }
}

function sequence(tokens: string[], depth: number): Branch[] | undefined {
  let branches: Branch[] | undefined = [{ prefix: "" }];
  while (branches && tokens.length > 0 && tokens.at(-1) !== "|" && tokens.at(-1) !== ")") {
    const next = atom(tokens, depth);
    if (next && tokens.at(-1) === "?" && tokens.pop()) next.push({ prefix: "" });
    branches = next && product(branches, next);
  }
  return branches;
}

function atom(tokens: string[], depth: number): Branch[] | undefined {
  const token = tokens.pop() ?? "";
  if (token === "(" || token === "(?:") {
    const inner = depth < MAX_DEPTH ? alternatives(tokens, depth + 1) : undefined;
    return tokens.pop() === ")" ? inner : undefined;
  }
  if (token === ".*" || token === ".+") {
    // Here a question mark would make the repeat lazy, not optional.
    return tokens.at(-1) === "?" ? undefined : [{ prefix: "", gap: { suffix: "", minGap: token === ".+" ? 1 : 0 } }];
  }
  if (token.length > 1 && token.startsWith("\\")) return [{ prefix: token.slice(1) }];
  return LITERAL.test(token) ? [{ prefix: token }] : undefined;
}

function product(heads: Branch[], tails: Branch[]): Branch[] | undefined {
  const count = heads.length * tails.length;
  if (heads.length > 1 && count > MAX_PRODUCT) return undefined;
  if (lengthOf(heads) * tails.length + lengthOf(tails) * heads.length > MAX_EXPANDED_LENGTH) return undefined;
  if (heads.some(({ gap }) => gap) && tails.some(({ gap }) => gap)) return undefined;
  return heads.flatMap(({ prefix, gap }) =>
    tails.map((tail) =>
      gap ? { prefix, gap: { ...gap, suffix: gap.suffix + tail.prefix } } : { ...tail, prefix: prefix + tail.prefix },
    ),
  );
}

function lengthOf(branches: Branch[]): number {
  return branches.reduce((sum, { prefix, gap }) => sum + 1 + prefix.length + (gap?.suffix.length ?? 0), 0);
}
