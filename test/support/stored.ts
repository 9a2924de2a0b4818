// The files of a relay that is not running.
import { readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import initSqlJs from "sql.js";

const { Database } = await initSqlJs();

export function filesUnder(folder) {
  return readdirSync(folder, { recursive: true })
    .map((name) => join(folder, name))
    .filter((path) => statSync(path).isFile());
}

/** Runs `statement` in each object's database whose path has `part` in it. */
export function alterDatabases(dataDir, part, statement) {
  const files = filesUnder(dataDir).filter((path) => path.includes(part) && /[0-9a-f]{64}\.sqlite$/.test(path));
  for (const file of files) {
    const database = new Database(withLogApplied(file));
    database.run(statement);
    writeFileSync(file, database.export());
    database.close();
    for (const suffix of ["-wal", "-shm"]) rmSync(file + suffix, { force: true });
  }
}

/** workerd leaves its write-ahead log unmerged, and sql.js cannot read one. */
function withLogApplied(file) {
  let image = readFileSync(file);
  const log = statSync(`${file}-wal`, { throwIfNoEntry: false }) ? readFileSync(`${file}-wal`) : Buffer.alloc(0);
  const [LOG_HEADER, FRAME_HEADER] = [32, 24];
  const pageSize = log.length > LOG_HEADER ? log.readUInt32BE(8) : 0;
  const isCurrent = (frame) => log.subarray(frame + 8, frame + 16).equals(log.subarray(16, 24));
  for (let frame = LOG_HEADER; frame < log.length && isCurrent(frame); frame += FRAME_HEADER + pageSize) {
    const end = log.readUInt32BE(frame) * pageSize;
    if (image.length < end) image = Buffer.concat([image], end);
    log.copy(image, end - pageSize, frame + FRAME_HEADER, frame + FRAME_HEADER + pageSize);
  }
  // Bytes 18 and 19 say that the database uses a log.
  return image.fill(1, 18, 20);
}
