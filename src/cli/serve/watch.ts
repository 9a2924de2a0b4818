import { statSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";

/** A change counts once it has stood for this long, so that a file that is written in steps is read whole. */
const LOOK_EVERY_MS = 1000;
/** With a file for each of 10,000 tenants, looking every second would take a twentieth of a core. */
const MS_FOR_EACH_FILE = 0.5;

/**
 * The files that the settings were last read from, or could not be read from. They are polled by name, because the
 * system's notifications follow neither a swapped symbolic link nor a network or bind mount.
 */
export class WatchedFiles {
  #asRead = new Map<string, string>();
  #lastSeen = "";

  forget(): void {
    this.#asRead.clear();
  }

  /** Call it before reading the file, so that a write during the reading counts as a change. */
  add(path: string): void {
    if (!this.#asRead.has(path)) this.#asRead.set(path, versionOf(path));
  }

  /** Empty if every file is as it was read. */
  changes(): string {
    let changes = "";
    for (const [path, asRead] of this.#asRead) {
      const version = versionOf(path);
      if (version !== asRead) changes += `${path} ${version}\n`;
    }
    return changes;
  }

  /** The changes, if the look before found the same. */
  look(): string {
    const before = this.#lastSeen;
    this.#lastSeen = this.changes();
    return this.#lastSeen === before ? before : "";
  }

  async watch(onChanges: (changes: string) => void): Promise<never> {
    for (;;) {
      await sleep(Math.max(LOOK_EVERY_MS, this.#asRead.size * MS_FOR_EACH_FILE), undefined, { ref: false });
      const changes = this.look();
      if (changes !== "") onChanges(changes);
    }
  }
}

/** The change time also tells of mended permissions, and of a copy that keeps the modification time. */
function versionOf(path: string): string {
  try {
    const file = statSync(path);
    // A pipe, such as /dev/stdin, cannot be read a second time.
    return file.isFile() ? `${file.ino} ${file.size} ${file.mtimeMs} ${file.ctimeMs}` : "no regular file";
  } catch (error) {
    return String((error as NodeJS.ErrnoException).code);
  }
}
