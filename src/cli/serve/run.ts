import { randomBytes } from "node:crypto";
// biome-ignore lint/plugin: the waker is no part of the API.
import { Agent, request } from "node:http";
import { json } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import type { DiskReport } from "../../api/disk-report.ts";
import type { Fault } from "../../api/status.ts";
import { messageOf } from "../../model/error.ts";
import { printable } from "../../model/text.ts";
import type { WakerPath } from "../../model/waker.ts";
import { remark } from "../output/print.ts";
import type { WorkerCode } from "../package-files.ts";
import { type Address, formatAddress } from "./address.ts";
import type { Cluster } from "./cluster.ts";
import type { DataDirectory } from "./data-directory.ts";
import type { DiskSpace } from "./disk-space.ts";
import { holdAnswersUntilClosing } from "./hold.ts";
import type { Listener } from "./listener.ts";
import type { ObjectFiles } from "./object-files.ts";
import type { Settings } from "./settings.ts";
import { openTunnels } from "./tunnels.ts";
import { startWorkerd } from "./workerd.ts";
import { workerdConfig } from "./workerd-config.ts";

/** What lasts through every reload. */
export interface Place {
  code: WorkerCode;
  listener: Listener;
  data: DataDirectory;
  /** Absent in a cluster, where the files are only copies of what the bucket has. */
  files?: ObjectFiles;
  cluster?: Cluster;
  space: DiskSpace;
  inspector?: Address;
  /** From a failed reload until one succeeds. */
  reloadFault?: Fault;
}

/** One workerd, from its start to its end. */
export interface Run {
  /** Says how it ended: "exit code 1", "SIGKILL". */
  ended: Promise<string>;
  /** Resolves if an object finds its file damaged. The next run sets that file aside. */
  damaged: Promise<void>;
  /** Shows in `status` why a reload failed, or with nothing given, that it did not. */
  noteReload(failure?: string): Promise<void>;
  askWaker(path: WakerPath): Promise<string[]>;
  /** `isReplaced`: another run follows on the same socket, so no request is to be cut off. */
  stop(isReplaced?: boolean): Promise<void>;
}

const REPORT_EVERY_MS = 500;
/** For sends to an upstream. One that is cut off after this is repeated at the next start. */
const SENDS_GRACE_MS = 10_000;
/** For requests. One that is cut off after this was never acknowledged, so its sender still has the data. */
const REQUESTS_GRACE_MS = 10_000;
const REPORT_TIMEOUT_MS = 10_000;

export async function startRun(settings: Settings, place: Place, abort?: AbortSignal): Promise<Run> {
  const { code, listener, data, files, space, inspector, cluster } = place;
  // On a full disk this frees the reserve, which the rest needs.
  space.measure();
  files?.check();
  files?.prepareOutboxes(settings.config);
  const key = randomBytes(16).toString("hex");
  const tunnels = await openTunnels(settings.proxyRoutes);
  const config = workerdConfig(code, settings, data.objects, key, tunnels.services, cluster);
  const flags = inspector ? [`--inspector-addr=${formatAddress(inspector)}`] : [];
  const starting = startWorkerd(config, listener, cluster ? [...flags, "--experimental"] : flags, abort);
  void starting.then(({ ended }) => ended).then(tunnels.close, tunnels.close);
  const workerd = await starting;
  const callWaker = wakerAt(workerd.wakerPort, key);

  let running = true;
  let lastFailure = "";
  let onDamage = () => {};
  async function report(): Promise<void> {
    try {
      const faults = (files?.faults() ?? []).concat(place.reloadFault ?? []);
      const disk = { roomBytes: space.measure(), faults, damageReferences: workerd.damageReferences };
      const damagedIds = await callWaker("/disk", REPORT_TIMEOUT_MS, disk);
      if (files?.condemn(damagedIds)) onDamage();
      files?.noteOpenFiles();
    } catch (error) {
      const failure = messageOf(error);
      if (running && failure !== lastFailure)
        remark(`Watching the data directory failed, and is tried again: ${failure}`);
      lastFailure = failure;
    }
  }
  async function keepReporting(): Promise<void> {
    while (await sleep(REPORT_EVERY_MS, true, { ref: false }).then(() => running)) await report();
  }
  const damaged = new Promise<void>((resolve) => {
    onDamage = resolve;
  });
  const ended = workerd.ended.finally(() => {
    running = false;
  });
  await report();
  void keepReporting();

  return {
    ended,
    damaged,
    noteReload(failure) {
      place.reloadFault = failure === undefined ? undefined : reloadFault(failure);
      return report();
    },
    askWaker: (path) => callWaker(path, REPORT_TIMEOUT_MS),
    async stop(isReplaced) {
      // Nothing is lost without this call, so a failure does not prevent the stop.
      await callWaker("/stop", SENDS_GRACE_MS).catch(() => {});
      running = false;
      if (isReplaced) await holdAnswersUntilClosing(workerd.wakerPort, key).catch(() => {});
      await workerd.stop(REQUESTS_GRACE_MS);
    },
  };
}

function reloadFault(failure: string): Fault {
  return {
    ...{ kind: "reload_failed", severity: "error", since: Date.now() },
    summary: `The configuration was not reloaded, and the previous one is still in use: ${printable(failure.split("\n")[0] ?? "", 300)}`,
    fix: "Correct the file, which `telemetry-relay check` helps with, and it is read again (with --no-watch, on SIGHUP). A restart would fail on it too.",
  };
}

/** The connection is kept, so that calls get through when workerd has no file descriptor left. */
function wakerAt(port: number, authorization: string) {
  const options = { host: "127.0.0.1", port, method: "POST", headers: { authorization } };
  const agent = new Agent({ keepAlive: true });
  return (path: WakerPath, timeoutMs: number, disk?: DiskReport) =>
    new Promise<string[]>((resolve, reject) => {
      request({ ...options, path, agent, signal: AbortSignal.timeout(timeoutMs) }, (answer) =>
        resolve(json(answer) as Promise<string[]>),
      )
        .on("error", reject)
        .end(JSON.stringify(disk));
    });
}
