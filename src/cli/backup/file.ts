// A backup file is one line that names its format, frames, an empty frame, and the SHA-256 of all that. A frame is a
// 32-bit length and that many bytes. The first holds the header as JSON, and each of the others a page.
import { createHash, randomUUID } from "node:crypto";
import { type FileHandle, open, rename, rm, stat } from "node:fs/promises";
import { dirname } from "node:path";
import { LARGEST_PAGE_BYTES } from "../../model/backup.ts";
import { messageOf } from "../../model/error.ts";
import { CommandError } from "../exit.ts";

const FORMAT = 1;
const FIRST_LINE = /^telemetry-relay backup (\d{1,6})\n/;
const DIGEST_BYTES = 32;

/** `path` is replaced only by a whole file that is on disk. Gives the file's size. */
export async function writeBackupFile(path: string, frames: AsyncIterable<Uint8Array>): Promise<number> {
  const failed = (error: unknown) => Promise.reject(new CommandError(`cannot write ${path}: ${messageOf(error)}`));
  const present = await stat(path).catch(() => undefined);
  if (path === "-" || (present && !present.isFile())) await failed("a backup goes to a regular file");
  const temporary = `${path}.${randomUUID().slice(0, 8)}.tmp`;
  const file = await open(temporary, "wx", 0o600).catch(failed);
  try {
    const hash = createHash("sha256");
    const write = (bytes: Uint8Array) => {
      hash.update(bytes);
      return file.appendFile(bytes).catch(failed);
    };
    await write(Buffer.from(`telemetry-relay backup ${FORMAT}\n`));
    for await (const frame of frames) await write(framed(frame));
    await write(framed(new Uint8Array()));
    await file.appendFile(hash.digest()).catch(failed);
    await file.sync().catch(failed);
    await rename(temporary, path).catch(failed);
    const folder = await open(dirname(path));
    await folder.sync().finally(() => folder.close());
    return (await file.stat()).size;
  } finally {
    await file.close();
    await rm(temporary, { force: true });
  }
}

function framed(bytes: Uint8Array): Uint8Array {
  const length = Buffer.alloc(4);
  length.writeUInt32BE(bytes.length);
  return Buffer.concat([length, bytes]);
}

export async function openBackupFile(path: string): Promise<FileHandle> {
  const file = await open(path).catch((error) => {
    throw new CommandError(`cannot read ${path}: ${messageOf(error)}`);
  });
  if ((await file.stat()).isFile()) return file;
  await file.close();
  throw new CommandError(`${path} is not a regular file: give the file that \`telemetry-relay backup\` wrote`);
}

/** Ends only if the whole file is sound, and otherwise throws. */
export async function* framesOf(file: FileHandle, path: string): AsyncGenerator<Uint8Array> {
  const unsound = (how: string) => new CommandError(`${path} is ${how}: copy it again, or use another backup`);
  const readAt = async (position: number, length: number) => {
    const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(length), 0, length, position);
    return buffer.subarray(0, bytesRead);
  };
  const hash = createHash("sha256");
  let position = 0;
  const read = async (length: number) => {
    const bytes = await readAt(position, length);
    if (bytes.length < length) throw unsound("cut short or damaged");
    position += length;
    hash.update(bytes);
    return bytes;
  };
  await read(firstLineOf(await readAt(0, 64), path).length);
  for (;;) {
    const length = (await read(4)).readUInt32BE();
    if (length === 0) break;
    if (length > LARGEST_PAGE_BYTES) throw unsound("damaged");
    yield await read(length);
  }
  if (!hash.digest().equals(await readAt(position, DIGEST_BYTES + 1))) throw unsound("cut short or damaged");
}

function firstLineOf(start: Buffer, path: string): string {
  const [line, format] = FIRST_LINE.exec(start.toString("latin1")) ?? [];
  if (!line) {
    const fix = "give a file that `telemetry-relay backup` wrote, neither compressed nor converted as text";
    throw new CommandError(`${path} is not a backup: ${fix}`);
  }
  if (Number(format) > FORMAT) {
    throw new CommandError(`${path} has format ${format}, and this release reads up to ${FORMAT}: use a newer release`);
  }
  return line;
}
