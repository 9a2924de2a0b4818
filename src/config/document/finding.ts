import type { Path } from "./path.ts";

export type Severity = "error" | "warning";

/** A mistake or a trap in a file. Its message never repeats a value that could be a secret. */
export interface Finding {
  severity: Severity;
  line: number;
  message: string;
}

/** A finding about a value, before its line is looked up. */
export interface Note {
  severity: Severity;
  path: Path;
  message: string;
}

export const mistake = (path: Path, message: string): Note => ({ severity: "error", path, message });
export const trap = (path: Path, message: string): Note => ({ severity: "warning", path, message });

/** `relay.yaml:14: unknown key ...`, or `line 14: ...` for text that came from no file. */
export function formatFinding({ severity, line, message }: Finding, file?: string): string {
  return `${file === undefined ? `line ${line}` : `${file}:${line}`}: ${severity === "warning" ? "warning: " : ""}${message}`;
}
