import { createInterface } from "node:readline";
import type { Readable } from "node:stream";
import { remark } from "../output/print.ts";

const MOST_REFERENCES = 100;
/** Said at every start. It means only that workerd compiles its own scripts, and would alarm a newcomer. */
const HARMLESS = /^workerd\/.* bootstrap compile cache failed its compatibility check/;
const SHORT_LOG_FILE = /^workerd\/.* (\w+)\/([\da-f]{64}): takeover failed: log: Premature end of file/;

/** Passes workerd's log on, and notes the things that workerd says nowhere else. */
export function followLog(log: Readable) {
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
  const stuck = new Set<string>();
  lines.on("line", (line) => {
    if (HARMLESS.test(line)) return;
    process.stderr.write(`${line}\n`);
    const [, kind, id] = SHORT_LOG_FILE.exec(line) ?? [];
    if (id && !stuck.has(id)) {
      stuck.add(id);
      remark(
        `The ${kind} ${id} cannot start, because a file of its log in the bucket is cut short. If the last file under ` +
          `v1/do/*/${id}/log/ is empty, the store kept an unfinished upload: delete that file.`,
      );
    }
    const reference = isDamage && /^stack: .*wdErrId = (\w+)/.exec(line)?.[1];
    if (reference && findings.damageReferences.push(reference) > MOST_REFERENCES) findings.damageReferences.shift();
    isDamage = /^workerd\/.*SQLite failed.*SQLITE_(CORRUPT|NOTADB)/.test(line);
    findings.couldNotAccept ||= /^workerd\/.* accept\(\): Too many open files/.test(line);
    findings.lostLease ||= /^workerd\/.* leaving the cluster: /.test(line);
    if (line !== "" && !line.startsWith("stack: ")) findings.lastLine = line;
  });
  return findings;
}
