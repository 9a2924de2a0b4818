import { CommandError, EXIT } from "../exit.ts";

const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

/**
 * Holds off the first signal to stop while `work` runs, so that it can clean up; a second ends the process. `work`
 * calls `check` between requests, since one that was aborted could still arrive after the cleaning.
 */
export async function deferringSignals<Result>(work: (check: () => void) => Promise<Result>): Promise<Result> {
  let interrupted = false;
  const release = () => {
    for (const signal of SIGNALS) process.off(signal, interrupt);
  };
  const interrupt = () => {
    interrupted = true;
    release();
  };
  for (const signal of SIGNALS) process.on(signal, interrupt);
  try {
    return await work(() => {
      if (interrupted) throw new CommandError("interrupted", EXIT.failed);
    });
  } finally {
    release();
  }
}
