const TOKEN = /"(?:\\.|[^"\\])*"?|\{\s*\}|\[\s*\]|[{}[\],:]|\s+/gs;
const DEEPEST_INDENT = 20;

/** Lays JSON text out without parsing it, which would round large integers and refuse a payload that was cut short. */
export function indentJson(text: string): string {
  let depth = 0;
  const newLine = (level: number) => `\n${"  ".repeat(Math.max(0, Math.min(level, DEEPEST_INDENT)))}`;
  return text.replace(TOKEN, (token) => {
    if (token === "{" || token === "[") return token + newLine(++depth);
    if (token === "}" || token === "]") return newLine(--depth) + token;
    if (token === ",") return token + newLine(depth);
    return token === ":" ? ": " : token.trim();
  });
}
