import { printable } from "../../model/text.ts";

/** Lines of a command's result. Whatever they hold shows as text. */
export function print(...lines: string[]): void {
  for (const line of lines) process.stdout.write(`${printable(line)}\n`);
}

/** Remarks for the person, kept out of what a pipe receives. */
export function remark(...lines: string[]): void {
  for (const line of lines) process.stderr.write(`${printable(line)}\n`);
}

/** `printable` spells what it removes as JSON does, so a parser reads the original text back. */
export function printJson(value: unknown): void {
  for (const line of JSON.stringify(value, null, 2).split("\n")) print(line);
}

/** Prints `result` as JSON under `--json`, and otherwise as the lines that `forPeople` makes of it. */
export function show<Result>(
  options: { json?: boolean },
  result: Result,
  forPeople: (result: Result) => string[],
): void {
  if (options.json) printJson(result);
  else for (const line of forPeople(result)) print(line);
}

/** A heading after a blank line, with its lines indented; or nothing, if there are no lines. */
export function section(heading: string, lines: string[]): string[] {
  return lines.length === 0 ? [] : ["", heading, ...lines.map((line) => `  ${line}`)];
}
