import type { Command } from "commander";
import { CommandError } from "../exit.ts";
import { print } from "../output/print.ts";
import { readWorkerCode } from "../package-files.ts";
import { type Address, isLoopback, listenOption, parseAddress, requireLoopback } from "../serve/address.ts";
import { addClusterOptions, type ClusterOptions, clusterOf } from "../serve/cluster.ts";
import { openDataDirectory } from "../serve/data-directory.ts";
import { DiskSpace } from "../serve/disk-space.ts";
import { instanceStarter } from "../serve/instance.ts";
import { listen } from "../serve/listener.ts";
import { freeBytesInOutboxes, ObjectFiles } from "../serve/object-files.ts";
import { startRun } from "../serve/run.ts";
import { loadSettings } from "../serve/settings.ts";
import { supervise } from "../serve/supervise.ts";
import { WatchedFiles } from "../serve/watch.ts";
import { welcome } from "../serve/welcome.ts";

interface ServeOptions extends ClusterOptions {
  config?: string;
  watch: boolean;
  data: string;
  listen: Address;
  inspector?: Address;
}

export function addServeCommand(program: Command): void {
  const command = program
    .command("serve")
    .description("run the relay on this machine")
    .option("--config <file>", "the configuration; with none the relay is open, on loopback only")
    .option("--no-watch", "reload only on SIGHUP, and not when a file changes")
    .option("--data <dir>", "where staged data is kept", ".relay-data")
    .addOption(listenOption())
    .option("--inspector <host:port>", "open workerd's inspector on loopback, for profiling", parseAddress);
  addClusterOptions(command).action(serve);
}

async function serve(options: ServeOptions): Promise<void> {
  refuseUnsafe(options);
  const { config: file, inspector } = options;
  const cluster = clusterOf(options, file !== undefined);
  const watched = options.watch ? new WatchedFiles() : undefined;
  const settings = await loadSettings(file, watched);
  // Read once, so that a reload after an upgrade of the package does not mix two releases.
  const code = readWorkerCode();
  const listener = await listen(options.listen);
  try {
    const data = await openDataDirectory(options.data, file !== undefined, cluster?.bucket);
    try {
      const files = cluster ? undefined : new ObjectFiles(data);
      const place = {
        code,
        listener,
        data,
        files,
        space: new DiskSpace(data.path, () => files?.surplusBytes() ?? freeBytesInOutboxes(data)),
        inspector,
        cluster,
      };
      await supervise({
        settings,
        start: cluster ? instanceStarter(place, cluster) : (next) => startRun(next, place),
        onReady: () => print(...welcome(listener.address, settings, data.path, file, cluster)),
        reload: file === undefined ? undefined : () => loadSettings(file, watched),
        watched,
      });
      files?.close();
      print(
        cluster
          ? "Stopped. Staged data is in the bucket, and any instance that runs delivers it."
          : "Stopped. Staged data is on disk, and delivery resumes at the next start.",
      );
    } finally {
      data.release();
    }
  } finally {
    listener.socket.close();
  }
}

function refuseUnsafe({ config, listen, inspector }: ServeOptions): void {
  if (process.platform === "win32") throw new CommandError("`serve` needs Linux or macOS: on Windows, use WSL");
  if (config === undefined) requireLoopback(listen);
  if (inspector && !isLoopback(inspector.host)) {
    throw new CommandError("the inspector shows every secret, so it listens on loopback only: use 127.0.0.1");
  }
}
