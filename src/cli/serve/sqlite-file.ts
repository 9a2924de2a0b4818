// What `serve` does with an object's database. It writes only while workerd is not running. Node 20 has no SQLite, so this follows
// sqlite.org/fileformat2.html.
import {
  closeSync,
  existsSync,
  fstatSync,
  fsyncSync,
  ftruncateSync,
  openSync,
  readFileSync,
  readSync,
  rmSync,
  statSync,
  writeSync,
} from "node:fs";

export const EMPTY_DATABASE_BYTES = 4096;

const MAGIC = "SQLite format 3\0";
const HEADER = { pageSize: 16, versions: 18, pages: 28, freePages: 36, largestRoot: 52, encoding: 56, schemaPage: 100 };
const TABLE_PAGE = { interior: 5, leaf: 13 };

/**
 * A database with no tables that shrinks as rows are deleted (`auto_vacuum = FULL`). That can be chosen only before
 * the first table is made, and workerd lets an object neither choose it nor vacuum.
 */
export function shrinkingDatabase(): Buffer {
  const page = Buffer.alloc(EMPTY_DATABASE_BYTES);
  page.write(MAGIC);
  page.writeUInt16BE(page.length, HEADER.pageSize);
  page.set([1, 1, 0, 64, 32, 32], HEADER.versions);
  for (const field of [HEADER.pages, HEADER.largestRoot, HEADER.encoding]) page.writeUInt32BE(1, field);
  page[HEADER.schemaPage] = TABLE_PAGE.leaf;
  page.writeUInt16BE(page.length, HEADER.schemaPage + 5);
  return page;
}

export type Damage = "truncated" | "header" | "log";

/** It reads only the header and the log, so damage further in shows when it is used. */
export function findDamage(path: string): Damage | undefined {
  const header = Buffer.alloc(HEADER.schemaPage + 1);
  const size = withFile(path, "r", (file) => {
    readSync(file, header);
    return fstatSync(file).size;
  });
  if (size < header.length) return "truncated";
  const pageSize = header.readUInt16BE(HEADER.pageSize);
  const hasSchema = Object.values(TABLE_PAGE).includes(header.readUInt8(HEADER.schemaPage));
  if (header.toString("latin1", 0, MAGIC.length) !== MAGIC || pageSize < 512 || !hasSchema) return "header";
  const log = readLog(path);
  const pages = Math.min(header.readUInt32BE(HEADER.pages), log.pageCount ?? Number.POSITIVE_INFINITY);
  for (let page = Math.floor(size / pageSize) + 1; page <= pages; page++) {
    if (!log.pages.has(page)) return "truncated";
  }
  return log.isDamaged ? "log" : undefined;
}

/** Moves what the `-wal` file holds into the database, as SQLite does when it closes one. Safe to interrupt. */
export function foldLog(path: string): void {
  const { pages, pageCount, pageSize } = readLog(path);
  if (pageCount !== undefined) {
    withFile(path, "r+", (file) => {
      for (const [number, page] of pages) {
        const written = number > pageCount ? pageSize : writeSync(file, page, 0, pageSize, (number - 1) * pageSize);
        if (written < pageSize) throw new Error("the disk is full");
      }
      ftruncateSync(file, pageCount * pageSize);
      fsyncSync(file);
    });
  }
  for (const suffix of ["-wal", "-shm"]) rmSync(path + suffix, { force: true });
}

/** What the file will shrink by when its log is next folded in, which SQLite does after 1,000 pages or on closing. */
export function surplusBytes(path: string): number {
  const { pageCount, pageSize } = readLog(path);
  return pageCount === undefined ? 0 : Math.max(0, statSync(path).size - pageCount * pageSize);
}

/** The pages that a database which does not shrink has freed, and uses again before it grows. */
export function freePageBytes(path: string): number {
  const header = readLog(path).pages.get(1) ?? Buffer.alloc(HEADER.schemaPage);
  if (header.length === HEADER.schemaPage) withFile(path, "r", (file) => readSync(file, header));
  return header.readUInt32BE(HEADER.freePages) * header.readUInt16BE(HEADER.pageSize);
}

interface Log {
  /** The newest committed content of each page, by its number. */
  pages: Map<number, Buffer>;
  pageSize: number;
  /** The database's length after the last commit. */
  pageCount?: number;
  /** SQLite would drop commits that were acknowledged. */
  isDamaged: boolean;
}

const LOG_HEADER_BYTES = 32;
const FRAME_HEADER_BYTES = 24;

function readLog(path: string): Log {
  const bytes = existsSync(`${path}-wal`) ? readFileSync(`${path}-wal`) : Buffer.alloc(0);
  const log: Log = { pages: new Map(), pageSize: 0, isDamaged: false };
  if (bytes.length <= LOG_HEADER_BYTES) return log;
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const littleEndian = view.getUint32(0) % 2 === 0;
  let [first, second] = [0, 0];
  const sum = (start: number, end: number) => {
    for (let at = start; at < end; at += 8) {
      first = (first + view.getInt32(at, littleEndian) + second) | 0;
      second = (second + view.getInt32(at + 4, littleEndian) + first) | 0;
    }
  };
  const isSumAt = (at: number) => first === view.getInt32(at) && second === view.getInt32(at + 4);
  sum(0, 24);
  // A header of zeros never reached the disk, and so nothing behind it was acknowledged.
  if (!isSumAt(24) || view.getUint32(0) === 0) return { ...log, isDamaged: view.getUint32(0) !== 0 };

  log.pageSize = view.getUint32(8);
  const frameBytes = FRAME_HEADER_BYTES + log.pageSize;
  const uncommitted: [number, Buffer][] = [];
  let intact = true;
  let droppedCommits = 0;
  for (let at = LOG_HEADER_BYTES; at + frameBytes <= bytes.length; at += frameBytes) {
    // The file is reused, and frames of an earlier round have another salt.
    const isCurrent = view.getBigUint64(at + 8) === view.getBigUint64(16);
    const pageCount = view.getUint32(at + 4);
    sum(at, at + 8);
    sum(at + FRAME_HEADER_BYTES, at + frameBytes);
    const isWhole = isCurrent && isSumAt(at + 16);
    [first, second] = [view.getInt32(at + 16), view.getInt32(at + 20)];
    intact &&= isWhole;
    if (intact) uncommitted.push([view.getUint32(at), bytes.subarray(at + FRAME_HEADER_BYTES, at + frameBytes)]);
    if (!isWhole || pageCount === 0) continue;
    if (intact) {
      for (const [number, page] of uncommitted.splice(0)) log.pages.set(number, page);
      log.pageCount = pageCount;
    } else droppedCommits++;
  }
  // A power cut can tear the last commit, which was not acknowledged, but no earlier one.
  return { ...log, isDamaged: droppedCommits > 1 };
}

function withFile<Result>(path: string, flags: string, work: (file: number) => Result): Result {
  const file = openSync(path, flags);
  try {
    return work(file);
  } finally {
    closeSync(file);
  }
}
