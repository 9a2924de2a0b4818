import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { readdirSync, rmSync } from "node:fs";
import { connect, createServer } from "node:net";
import { join } from "node:path";

// A lock is a Unix socket in the directory. The kernel says whether its owner lives, so one left by kill -9 or a
// power cut is known for what it is, whoever has that process id now and whichever container made it.
const LOCK_NAME = /^lock-(\d+)-[\da-f]+$/;

const MAX_SOCKET_PATH_BYTES = 100;

type Lock = { release(): void } | { heldBy: string };

/** Each contender makes its own socket before it looks for others, so two can never both succeed. */
export async function lockDirectory(directory: string): Promise<Lock> {
  const own = `lock-${process.pid}-${randomBytes(4).toString("hex")}`;
  const server = createServer((socket) => socket.destroy()).unref();
  await once(
    atSocket(directory, own, (path) => server.listen(path)),
    "listening",
  );
  const release = () => {
    server.close();
    rmSync(join(directory, own), { force: true });
  };
  for (const other of readdirSync(directory).filter((name) => LOCK_NAME.test(name) && name !== own)) {
    if (await isLive(directory, other)) {
      release();
      return { heldBy: other.replace(LOCK_NAME, "$1") };
    }
    rmSync(join(directory, other), { force: true });
  }
  return { release };
}

async function isLive(directory: string, name: string): Promise<boolean> {
  const socket = atSocket(directory, name, (path) => connect(path));
  try {
    await once(socket, "connect");
    return true;
  } catch (error) {
    return !["ECONNREFUSED", "ENOENT", "ENOTSOCK"].includes((error as NodeJS.ErrnoException).code ?? "");
  } finally {
    socket.destroy();
  }
}

/** Only a path that is too long is made relative: under `sudo -u`, there may be no way back to the working directory. */
function atSocket<Result>(directory: string, name: string, work: (path: string) => Result): Result {
  const path = join(directory, name);
  if (Buffer.byteLength(path) <= MAX_SOCKET_PATH_BYTES) return work(path);
  const previous = process.cwd();
  process.chdir(directory);
  try {
    return work(name);
  } finally {
    process.chdir(previous);
  }
}
