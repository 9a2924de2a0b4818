import type { z } from "zod";
import { type Checked, checkDocument } from "../config/document/check.ts";
import { formatFinding } from "../config/document/finding.ts";
import { decodeText } from "../config/text.ts";
import { messageOf } from "../model/error.ts";
import { CommandError } from "./exit.ts";
import { readInput } from "./input.ts";
import { remark } from "./output/print.ts";

const MAX_WARNINGS = 20;

/** The text of a file, or of standard input for `-`, however an editor saved it. */
export async function readTextFile(path: string): Promise<string> {
  const bytes = await readInput(path);
  try {
    return decodeText(bytes);
  } catch (error) {
    throw new CommandError(`${path}: ${messageOf(error)}`);
  }
}

/** A YAML or JSON file as its schema reads it. Throws every mistake, each with its line. */
export async function readYamlFile<Schema extends z.ZodType>(path: string, schema: Schema): Promise<z.output<Schema>> {
  return acceptFile(path, checkDocument(await readTextFile(path), schema));
}

/** Prints the warnings about a checked file, and gives its value or throws its mistakes. */
export function acceptFile<Value>(path: string, { value, findings }: Checked<Value>): Value {
  const lines = (severity: string) =>
    findings.filter((finding) => finding.severity === severity).map((finding) => formatFinding(finding, path));
  const warnings = lines("warning");
  remark(...warnings.slice(0, MAX_WARNINGS));
  if (warnings.length > MAX_WARNINGS) remark(`${path}: and ${warnings.length - MAX_WARNINGS} more warnings`);
  if (value === undefined) throw new CommandError(lines("error").join("\n"));
  return value;
}
