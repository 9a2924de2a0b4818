import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { z } from "zod";
import { messageOf } from "../../model/error.ts";
import { CommandError, EXIT } from "../exit.ts";
import { lockDirectory } from "./lock.ts";

/** 2 has many queues in each outbox, which a release that knows only 1 would not find. */
const FORMAT = 2;
const MARKER = "relay-data.json";

const markerSchema = z.object({
  format: z.int(),
  /** True once a relay with a configuration has used the directory. */
  configured: z.boolean().optional(),
  /** The bucket of the cluster whose instance has used the directory. */
  cluster: z.string().optional(),
});

export interface DataDirectory {
  path: string;
  /** A folder for each Durable Object class, and in it a SQLite database for each object. */
  objects: string;
  release(): void;
}

/** Creates the directory if need be, and keeps other relays out of it until it is released. */
export async function openDataDirectory(given: string, configured: boolean, cluster?: string): Promise<DataDirectory> {
  const path = resolve(given);
  const objects = join(path, "objects");
  let release = () => {};
  try {
    mkdirSync(objects, { recursive: true, mode: 0o700 });
    const lock = await lockDirectory(path);
    if ("heldBy" in lock) throw new Error(`another relay (process ${lock.heldBy}) is using it. Stop that one`);
    release = lock.release;
    claim(join(path, MARKER), configured, cluster);
    return { path, objects, release };
  } catch (error) {
    release();
    throw new CommandError(
      `cannot use the data directory ${path}: ${messageOf(error)}, or give another with --data DIR`,
      EXIT.failed,
    );
  }
}

function claim(marker: string, configured: boolean, cluster: string | undefined): void {
  const found = existsSync(marker) ? readMarker(marker) : undefined;
  if (found && found.format > FORMAT) {
    throw new Error(`it has format ${found.format}, and this release reads up to ${FORMAT}. Run the newer release`);
  }
  if (found?.configured && !configured) {
    throw new Error("it has been used with a configuration, and without one anybody could read it. Add --config FILE");
  }
  if (found && found.cluster !== cluster) throw new Error(wrongOwner(found.cluster, cluster));
  if (found?.format === FORMAT && found.configured === configured) return;
  replaceFile(marker, `${JSON.stringify({ format: FORMAT, configured, cluster })}\n`);
}

function wrongOwner(was: string | undefined, is: string | undefined): string {
  if (was === undefined) {
    return "it holds a single relay's data, which a cluster cannot open. Move that with `telemetry-relay backup --final` and `restore`. Empty the directory";
  }
  return `it holds only copies of what the cluster in ${was} has. ${is === undefined ? "Add" : "Use"} --cluster ${was}`;
}

/** A crash leaves the old content or the new. */
export function replaceFile(path: string, content: string | Buffer): void {
  writeFileSync(`${path}.new`, content, { flush: true });
  renameSync(`${path}.new`, path);
}

function readMarker(marker: string): z.output<typeof markerSchema> {
  const text = readFileSync(marker, "utf8");
  try {
    return markerSchema.parse(JSON.parse(text));
  } catch {
    throw new Error(`${MARKER} is damaged. Restore it from a backup`);
  }
}
