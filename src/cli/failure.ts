import { CommanderError } from "commander";
import { ApiError } from "../client/index.ts";
import { messageOf, RelayError } from "../model/error.ts";
import { CommandError, EXIT, type ExitCode } from "./exit.ts";
import { remark } from "./output/print.ts";
import { adviceOnNoAnswer } from "./unanswered.ts";

/** Tells the user why a command ended, and gives the exit code that says the same to a script. */
export function reportFailure(error: unknown): ExitCode {
  // Commander has already printed its help, version or complaint.
  if (error instanceof CommanderError) return error.exitCode === 0 ? EXIT.ok : EXIT.usage;
  remark(...`error: ${messageOf(error)}`.split("\n"));
  const hint = error instanceof ApiError && hintFor(error);
  if (hint) remark(hint);
  return exitCodeOf(error);
}

/** Any other refusal names its own fix. A 403 is about what was sent, and its token was accepted. */
function hintFor(error: ApiError): string | undefined {
  if (error.status === 401) return "Give the token with --token or RELAY_TOKEN.";
  return error.status < 400 ? adviceOnNoAnswer(error) : undefined;
}

function exitCodeOf(error: unknown): ExitCode {
  if (error instanceof CommandError) return error.exitCode;
  if (error instanceof RelayError) return EXIT.usage;
  if (!(error instanceof ApiError)) return EXIT.failed;
  if (error.status === 401 || error.status === 403) return EXIT.denied;
  if (error.status < 400 || error.status === 429 || error.status >= 502) return EXIT.unreachable;
  return error.status === 400 ? EXIT.usage : EXIT.failed;
}
