import { createInterface } from "node:readline";
import type { Readable } from "node:stream";

const MOST_REFERENCES = 100;

/** Passes workerd's log on, and notes the things that workerd says nowhere else. */
export function followLog(log: Readable) {
  log.pipe(process.stderr);
  const lines = createInterface(log);
  const findings = {
    /** Of the latest internal errors that a damaged database caused. */
    damageReferences: [] as string[],
    couldNotAccept: false,
    lostLease: false,
    /** Apart from stacks. */
    lastLine: "",
    ended: new Promise((resolve) => lines.on("close", resolve)),
  };
  // An internal error is one line with the cause, and then one with the reference.
  let isDamage = false;
  lines.on("line", (line) => {
    const reference = isDamage && /^stack: .*wdErrId = (\w+)/.exec(line)?.[1];
    if (reference && findings.damageReferences.push(reference) > MOST_REFERENCES) findings.damageReferences.shift();
    isDamage = /^workerd\/.*SQLite failed.*SQLITE_(CORRUPT|NOTADB)/.test(line);
    findings.couldNotAccept ||= /^workerd\/.* accept\(\): Too many open files/.test(line);
    findings.lostLease ||= /^workerd\/.* leaving the cluster: /.test(line);
    if (line !== "" && !line.startsWith("stack: ")) findings.lastLine = line;
  });
  return findings;
}
