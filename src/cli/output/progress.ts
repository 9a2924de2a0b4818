import { printable } from "../../model/text.ts";

const LOG_INTERVAL_MS = 5000;
const CLEAR_LINE = "\r\u001b[K";

/** Runs long work, showing what it reports on standard error: in place on a terminal, else a line every few seconds. */
export async function withProgress<Result>(work: (report: (text: string) => void) => Promise<Result>): Promise<Result> {
  const { stderr } = process;
  let logged = Date.now();
  function report(text: string): void {
    if (stderr.isTTY) {
      stderr.write(CLEAR_LINE + printable(text).slice(0, (stderr.columns || 80) - 1));
    } else if (Date.now() - logged >= LOG_INTERVAL_MS) {
      logged = Date.now();
      stderr.write(`${printable(text)}\n`);
    }
  }
  try {
    return await work(report);
  } finally {
    if (stderr.isTTY) stderr.write(CLEAR_LINE);
  }
}
