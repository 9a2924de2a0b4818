import { CommanderError } from "commander";
import { messageOf, RelayError } from "../model/error.ts";
import { printable } from "../model/text.ts";
import { CommandError, EXIT, type ExitCode } from "./exit.ts";

/** Tells the user why a command ended, and gives the exit code that says the same to a script. */
export function reportFailure(error: unknown): ExitCode {
  // Commander has already printed its help, version or complaint.
  if (error instanceof CommanderError) return error.exitCode === 0 ? EXIT.ok : EXIT.usage;
  const lines = messageOf(error).split("\n");
  console.error(`error: ${lines.map((line) => printable(line)).join("\n")}`);
  if (error instanceof CommandError) return error.exitCode;
  return error instanceof RelayError ? EXIT.usage : EXIT.failed;
}
