import type { z } from "zod";
import { memoize } from "../../model/memoize.ts";
import { printable } from "../../model/text.ts";
import { type Finding, mistake, type Note } from "./finding.ts";
import { issueMessage } from "./issue-message.ts";
import { type Outline, outlineOf } from "./outline.ts";
import { formatPath, type Path } from "./path.ts";
import { ValueReader } from "./read-values.ts";
import { isBlank, parseTree } from "./tree.ts";

/** What was written, less every value that the schema refused. */
export type Draft<Input> = Input extends readonly (infer Item)[]
  ? (Draft<Item> | undefined)[]
  : Input extends object
    ? { [Key in keyof Input]?: Draft<Input[Key]> }
    : Input;

export interface Checked<Value> {
  /** Absent if any finding is an error. */
  value?: Value;
  /** In the order of their lines. */
  findings: Finding[];
}

export interface CheckOptions<Input> {
  outline?: Outline;
  /** The mistake that a file with nothing but comments is. Default: it is an empty list or mapping. */
  ifEmpty?: string;
  /** Checks that span several values. They run even when others have failed, so that one pass finds everything. */
  review?(draft: Draft<Input>): Iterable<Note>;
}

const cachedOutline = memoize(outlineOf);

/** Checks YAML or JSON text against a schema. Keys of strict objects may also be written in camelCase. */
export function checkDocument<Schema extends z.ZodType>(
  text: string,
  schema: Schema,
  { outline = cachedOutline(schema), ifEmpty, review }: CheckOptions<z.input<Schema>> = {},
): Checked<z.output<Schema>> {
  const tree = parseTree(text);
  if (!tree.root) return { findings: inOrder(tree.findings) };
  if (ifEmpty && isBlank(tree.root)) {
    return { findings: [{ severity: "error", line: 1, message: ifEmpty }] };
  }
  const reader = new ValueReader();
  const draft = reader.read(tree.root, outline) ?? (outline.type === "array" ? [] : {});
  const parsed = schema.safeParse(draft, { error: issueMessage });
  const refused = (parsed.error?.issues ?? []).map(({ code, path, message }) => ({
    ...mistake(path as Path, message),
    // A malformed key, such as `X-Key:abc`, may hold a secret.
    shown: (code === "invalid_key" ? path.slice(0, -1) : path) as Path,
  }));

  const place = ({ severity, path, message }: Note, shown = path): Finding => ({
    severity,
    line: lineOf(path, draft, reader) ?? tree.root?.line ?? 1,
    message: shown.length > 0 ? `${printable(formatPath(shown), 200)}: ${message}` : message,
  });
  const findings = [
    ...tree.findings,
    ...reader.findings,
    ...refused.map((note) =>
      place(note.path.length > 0 ? note : { ...note, message: `the file ${note.message}` }, note.shown),
    ),
  ];
  if (review && refused.every(({ path }) => path.length > 0)) {
    const refusedPaths = new Set(refused.map(({ path }) => formatPath(path)));
    for (const { path } of refused) remove(path, draft);
    for (const note of review(draft as Draft<z.input<Schema>>)) {
      if (!refusedPaths.has(formatPath(note.path))) findings.push(place(note));
    }
  }
  const failed = findings.some(({ severity }) => severity === "error");
  return { value: failed ? undefined : parsed.data, findings: inOrder(findings) };
}

/** The line of the value at `path`, or of the nearest one around it that was written. */
function lineOf(path: Path, root: unknown, { lines }: ValueReader): number | undefined {
  let line: number | undefined;
  let value = root;
  for (const step of path) {
    const found = lines.get(value as object)?.get(step);
    if (found === undefined) break;
    line = found;
    value = Reflect.get(value as object, step);
  }
  return line;
}

function remove(path: Path, root: unknown): void {
  const parent = path.slice(0, -1).reduce<unknown>((value, step) => Reflect.get(Object(value), step), root);
  Reflect.deleteProperty(Object(parent), path.at(-1) ?? "");
}

/** An anchor that is used twice has its mistakes found twice. */
function inOrder(findings: Finding[]): Finding[] {
  const distinct = new Map(findings.map((finding) => [`${finding.line} ${finding.message}`, finding]));
  return [...distinct.values()].sort((a, b) => a.line - b.line);
}
