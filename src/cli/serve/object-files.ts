import { createHash, createHmac } from "node:crypto";
import { copyFileSync, existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, statSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import type { Config } from "../../config/schema.ts";
import { backendName } from "../../model/backends.ts";
import { OBJECT_CLASSES } from "../../model/bindings.ts";
import { messageOf } from "../../model/error.ts";
import { CommandError, EXIT } from "../exit.ts";
import { remark } from "../output/print.ts";
import { type DataDirectory, replaceFile } from "./data-directory.ts";
import { ALARMS_FILE, type Cause, Losses } from "./losses.ts";
import {
  EMPTY_DATABASE_BYTES,
  findDamage,
  foldLog,
  freePageBytes,
  shrinkingDatabase,
  surplusBytes,
} from "./sqlite-file.ts";

const CLASSES = Object.values(OBJECT_CLASSES);
const DATABASE = /^\w+\/\w+\.sqlite$/;
const LOG = "-wal";

/** As the queue names them in one process. The command may not import the queue, so a test holds the two together. */
export function outboxNames({ remote_write, suse }: Config): string[] {
  const metrics = remote_write.flatMap(
    ({ name, backends }) => backends?.map((one) => backendName(name, one.name)) ?? name,
  );
  return [...metrics, ...(suse ? ["suse"] : [])].map((destination) => `0/${destination}`);
}

/** An object's database, from the folder of objects. workerd derives the id from the name and the class's key. */
function fileOfObject(className: string, name: string): string {
  const key = createHash("sha256").update(className).digest();
  const half = (input: string | Buffer) => createHmac("sha256", key).update(input).digest().subarray(0, 16);
  return `${className}/${half(name).toString("hex")}${half(half(name)).toString("hex")}.sqlite`;
}

/** In a cluster workerd makes the files itself, so they do not shrink, and what they have freed is room for senders. */
export function freeBytesInOutboxes({ objects }: DataDirectory): number {
  const folder = join(objects, OBJECT_CLASSES.OUTBOX);
  const names = existsSync(folder) ? readdirSync(folder).filter((name) => name.endsWith(".sqlite")) : [];
  return names.reduce((sum, name) => sum + freePageBytes(join(folder, name)), 0);
}

/**
 * The objects' databases. workerd makes a new one in silence where it finds none, so `serve` keeps a list of those
 * that have held data. A file is named here as `Class/id.sqlite`.
 */
export class ObjectFiles {
  readonly #objects: string;
  readonly #listPath: string;
  readonly #losses: Losses;
  readonly #outboxes = new Set<string>();
  readonly #condemned = new Set<string>();
  /** When each class's folder had last changed, as of the last look into it. */
  readonly #changedAt = new Map<string, number>();
  #listed: Set<string>;

  constructor({ path, objects }: DataDirectory) {
    this.#objects = objects;
    this.#listPath = join(objects, "files.txt");
    this.#losses = new Losses(join(path, "damaged"));
    const lines = existsSync(this.#listPath) ? readFileSync(this.#listPath, "utf8").split("\n") : [];
    this.#listed = new Set(lines.filter((line) => DATABASE.test(line)));
  }

  faults() {
    return this.#losses.faults();
  }

  /** Before workerd starts: records what is missing, and sets aside what is damaged. */
  check(): void {
    if (!existsSync(this.#listPath)) this.#dropOldAlarms();
    const present = this.#entries(CLASSES);
    const expected = new Set([...this.#listed, ...this.#withLogs(present).filter((file) => this.#sizeOf(file + LOG))]);
    const kept = new Set<string>();
    try {
      for (const file of new Set([...expected, ...[...present].filter((entry) => DATABASE.test(entry))])) {
        const size = this.#sizeOf(file);
        // A kill can leave a new file empty.
        if (size === 0 && !expected.has(file)) continue;
        const cause = present.has(file) ? this.#damageOf(file) : "missing";
        if (cause) this.#setAside(file, cause);
        else if (size > EMPTY_DATABASE_BYTES || present.has(file + LOG)) kept.add(file);
      }
    } catch (error) {
      throw new CommandError(`cannot check the files in ${this.#objects}: ${messageOf(error)}`, EXIT.failed);
    }
    this.#condemned.clear();
    this.#save(kept);
  }

  /** Before workerd starts: gives each outbox that has no file yet one that shrinks as its rows are deleted. */
  prepareOutboxes(config: Config): void {
    for (const name of outboxNames(config)) {
      const path = join(this.#objects, fileOfObject(OBJECT_CLASSES.OUTBOX, name));
      this.#outboxes.add(path);
      if (existsSync(path)) continue;
      try {
        mkdirSync(dirname(path), { recursive: true });
        replaceFile(path, shrinkingDatabase());
      } catch (error) {
        remark(`${path} could not be made beforehand, so it will not shrink: ${messageOf(error)}`);
      }
    }
  }

  /** Space that outboxes have freed, and that the file system gets back only once they have written some more. */
  surplusBytes(): number {
    return [...this.#outboxes].filter(existsSync).reduce((sum, path) => sum + surplusBytes(path), 0);
  }

  /** Marks these objects' files for the next `check` to set aside. Says whether there were any. */
  condemn(ids: readonly string[]): boolean {
    for (const id of ids) this.#condemned.add(`${id}.sqlite`);
    return ids.length > 0;
  }

  /** While workerd runs. A database has a log for as long as it is open, which is 10 seconds at least. */
  noteOpenFiles(): void {
    const changed = CLASSES.filter((className) => {
      const at = statSync(join(this.#objects, className), { throwIfNoEntry: false })?.mtimeMs ?? 0;
      const hasChanged = at !== this.#changedAt.get(className);
      this.#changedAt.set(className, at);
      return hasChanged;
    });
    this.#add(this.#withLogs(this.#entries(changed)));
  }

  /** After the last workerd has ended. It leaves the logs that it never opened, and all of them if it had to be killed. */
  close(): void {
    for (const file of this.#withLogs(this.#entries(CLASSES))) {
      const path = join(this.#objects, file);
      try {
        // The next start reports a damaged one.
        if (!findDamage(path)) foldLog(path);
      } catch (error) {
        remark(`${path}${LOG} stays, and is part of the data: ${messageOf(error)}`);
      }
    }
    const unlisted = [...this.#entries(CLASSES)].filter((file) => DATABASE.test(file) && !this.#listed.has(file));
    this.#add(unlisted.filter((file) => this.#sizeOf(file) > EMPTY_DATABASE_BYTES));
  }

  /**
   * Data with no list of files is of format 1, with an outbox for each tenant. workerd would open them all at once for their
   * alarms. The directory has each one moved without that, and new outboxes set their own.
   */
  #dropOldAlarms(): void {
    const path = join(this.#objects, OBJECT_CLASSES.OUTBOX, ALARMS_FILE);
    for (const suffix of ["-shm", LOG, ""]) rmSync(path + suffix, { force: true });
  }

  #damageOf(file: string): Cause | undefined {
    return this.#condemned.has(basename(file)) ? "malformed" : findDamage(join(this.#objects, file));
  }

  #setAside(file: string, cause: Cause): void {
    const path = join(this.#objects, file);
    const aside = join(this.#losses.record(path, cause), basename(file));
    if (cause === "log") {
      // The database is sound up to the damage, and stays in use.
      copyFileSync(path + LOG, aside + LOG);
      foldLog(path);
      return;
    }
    for (const suffix of ["-shm", LOG, ""]) if (existsSync(path + suffix)) renameSync(path + suffix, aside + suffix);
  }

  #entries(classes: readonly string[]): Set<string> {
    const folders = classes.filter((className) => existsSync(join(this.#objects, className)));
    return new Set(
      folders.flatMap((folder) => readdirSync(join(this.#objects, folder)).map((name) => `${folder}/${name}`)),
    );
  }

  #withLogs(entries: Set<string>): string[] {
    return [...entries].filter((entry) => entry.endsWith(`.sqlite${LOG}`)).map((entry) => entry.slice(0, -LOG.length));
  }

  #sizeOf(file: string): number {
    return statSync(join(this.#objects, file), { throwIfNoEntry: false })?.size ?? 0;
  }

  #add(files: string[]): void {
    if (files.some((file) => !this.#listed.has(file))) this.#save(new Set([...this.#listed, ...files]));
  }

  /** A full disk must not keep the relay from starting, since delivering is what makes room. */
  #save(files: Set<string>): void {
    const isSame = files.size === this.#listed.size && [...files].every((file) => this.#listed.has(file));
    this.#listed = files;
    try {
      if (!isSame) replaceFile(this.#listPath, [...files].join("\n"));
    } catch (error) {
      remark(`The list of files could not be saved: ${messageOf(error)}`);
    }
  }
}
