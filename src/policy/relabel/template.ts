/** Literal text, or a reference to a group as it was written: `$1`, `${1}` or `$name`. */
export type TemplatePart = string | { group: string };

const REFERENCE = /\$(?:(\$)|([\p{L}\p{Nd}_]+)|\{([\p{L}\p{Nd}_]+)\})/gu;

/** Reads a replacement as Go does: a name runs as far as it can, `$$` is a dollar, and any other `$` is itself. */
export function parseTemplate(template: string): TemplatePart[] {
  const parts: TemplatePart[] = [];
  let literal = "";
  let from = 0;
  for (const found of template.matchAll(REFERENCE)) {
    literal += template.slice(from, found.index) + (found[1] ?? "");
    from = found.index + found[0].length;
    const group = found[2] ?? found[3];
    if (group === undefined) continue;
    if (literal) parts.push(literal);
    parts.push({ group });
    literal = "";
  }
  literal += template.slice(from);
  return literal ? [...parts, literal] : parts;
}
