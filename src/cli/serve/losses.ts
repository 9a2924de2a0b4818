import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { type Fault, fault } from "../../api/status.ts";
import { OBJECT_CLASSES } from "../../model/bindings.ts";
import { countOf } from "../../model/text.ts";
import { remark } from "../output/print.ts";
import type { Damage } from "./sqlite-file.ts";

export type Cause = Damage | "missing" | "malformed";

/** workerd's own database in each class's folder. */
export const ALARMS_FILE = "metadata.sqlite";
const NOTE = "fault.json";
const MOST_FAULTS = 20;

const CAUSES: Record<Cause, string> = {
  missing: "is missing",
  truncated: "was cut short",
  header: "has a damaged header",
  malformed: "has damaged pages",
  log: "had a damaged -wal file",
};

const CONTENTS: Record<string, string> = {
  [OBJECT_CLASSES.OUTBOX]: "the samples or reports that waited in that outbox, with its dead letters and counters",
  [OBJECT_CLASSES.DIRECTORY]: "a record of which queues exist and which are paused, but no samples or reports",
  [OBJECT_CLASSES.LEDGER]: "the relay's own counters and their history",
  [OBJECT_CLASSES.REGISTRY]: "SUSE clients' registrations",
  [OBJECT_CLASSES.KEYRING]:
    "the key that signed clients' tokens, or the tenants and tokens that were added at run time",
  [OBJECT_CLASSES.HELD]: "samples held for /federate",
  [OBJECT_CLASSES.TENANT]: "tenants' active series, HA elections and metadata",
  [OBJECT_CLASSES.CLUSTER]: "Telemeter clusters' owners and last uploads",
  [OBJECT_CLASSES.SCRAPER]: "the state of a scrape job",
};

/** A folder with one more in it for each lost file: its fault, and what was left of it. Nothing here is ever deleted. */
export class Losses {
  #read = { names: "", faults: [] as Fault[] };

  constructor(private readonly folder: string) {}

  /** Gives the folder for the remains of the file at `path`. */
  record(path: string, cause: Cause): string {
    const since = Date.now();
    const className = basename(dirname(path));
    const folder = join(this.folder, `${since}-${className}-${basename(path, ".sqlite")}`);
    const contents =
      basename(path) === ALARMS_FILE
        ? `the timers of ${className} objects, which set them again when they are next used`
        : (CONTENTS[className] ?? `the state of one ${className} object`);
    const summary = `${path} ${CAUSES[cause]}. Lost: ${cause === "log" ? "the latest changes to " : ""}${contents}.`;
    const remains = cause === "missing" ? "" : "What was left of the file is set aside. ";
    const fix = `${remains}Check the disk. To clear this fault, delete ${folder}.`;
    const found: Fault = { kind: "storage_damaged", severity: "error", summary, fix, since };
    mkdirSync(folder, { recursive: true });
    writeFileSync(join(folder, NOTE), JSON.stringify(found));
    remark(`${summary} ${fix}`);
    return folder;
  }

  /** The newest first. */
  faults(): Fault[] {
    const names = existsSync(this.folder) ? readdirSync(this.folder).sort().reverse() : [];
    if (names.join() === this.#read.names) return this.#read.faults;
    const faults = names.slice(0, MOST_FAULTS).map((name) => this.#faultIn(join(this.folder, name)));
    if (names.length > MOST_FAULTS) faults.push(this.#unnamed(countOf(names.length - MOST_FAULTS, "more file")));
    this.#read = { names: names.join(), faults };
    return faults;
  }

  #faultIn(folder: string): Fault {
    try {
      return fault.parse(JSON.parse(readFileSync(join(folder, NOTE), "utf8")));
    } catch {
      return this.#unnamed(basename(folder));
    }
  }

  #unnamed(what: string): Fault {
    const fix = `Look in ${this.folder}, and delete what is there to clear this fault.`;
    return { kind: "storage_damaged", severity: "error", summary: `Lost or damaged: ${what}.`, fix };
  }
}
