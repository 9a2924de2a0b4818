import { EventEmitter, on } from "node:events";
import { setTimeout } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import { messageOf } from "../../model/error.ts";
import { CommandError, EXIT } from "../exit.ts";
import { print, remark } from "../output/print.ts";
import type { Run } from "./run.ts";
import type { Settings } from "./settings.ts";
import type { WatchedFiles } from "./watch.ts";
import { OUT_OF_DESCRIPTORS } from "./workerd.ts";

const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

type Event = (typeof SIGNALS)[number] | { of: Run; trouble: string } | { changes: string };

const DAMAGED = "a damaged file";
/** Senders whose connections were closed come straight back, so restarts must not follow each other closely. */
const RESTART_PAUSE_MS = 1000;

export interface Supervised {
  settings: Settings;
  start(settings: Settings): Promise<Run>;
  onReady(): void;
  /** Reads the configuration again. Absent when there is no file. */
  reload?(): Promise<Settings>;
  /** The files whose change causes a reload. */
  watched?: WatchedFiles;
}

/** Runs workerd until a signal says to stop. Events are taken one at a time, so a signal during a reload waits. */
export async function supervise({ settings, start, onReady, reload, watched }: Supervised): Promise<void> {
  const emitter = new EventEmitter();
  const events = on(emitter, "event") as AsyncIterableIterator<[Event]>;
  for (const signal of SIGNALS) process.on(signal, () => emitter.emit("event", signal));

  async function launch(next: Settings): Promise<Run> {
    const started = await start(next);
    settings = next;
    void started.ended.then((trouble) => emitter.emit("event", { of: started, trouble }));
    void started.damaged.then(() => emitter.emit("event", { of: started, trouble: DAMAGED }));
    return started;
  }

  // Two processes must never have the databases open at once, so the old one ends first.
  async function replace(next: Settings): Promise<void> {
    print("Reloading...");
    await workerd.stop(true);
    try {
      workerd = await launch(next);
    } catch (error) {
      workerd = await launch(settings);
      throw error;
    }
  }

  async function recover(trouble: string): Promise<void> {
    if (trouble === DAMAGED) {
      remark("Restarting, to set a damaged file aside.");
      await workerd.stop();
    } else if (trouble === OUT_OF_DESCRIPTORS) {
      remark("Out of file descriptors: restarting, which closes every connection. Raise `ulimit -n`, or LimitNOFILE.");
      await setTimeout(RESTART_PAUSE_MS);
    } else throw died(trouble);
    workerd = await launch(settings);
  }

  async function noteReload(failure?: string): Promise<void> {
    await workerd.noteReload(failure);
    failed = failure !== undefined;
    if (failure === undefined) print("Reloaded the configuration.");
    else remark(...failure.split("\n"), "Not reloaded: the previous configuration is still in use.");
  }

  async function reloadChanged(read: () => Promise<Settings>): Promise<void> {
    const next = await read().catch(messageOf);
    // A file that changed again while it was read is read once more, when it has settled.
    if (watched?.changes()) return;
    if (typeof next === "string") await noteReload(next);
    else if (!isDeepStrictEqual(next, settings))
      await replace(next)
        .then(() => undefined, messageOf)
        .then(noteReload);
    else if (failed) await noteReload();
  }

  let failed = false;
  let workerd = await launch(settings);
  onReady();
  void watched?.watch((changes) => emitter.emit("event", { changes }));
  for await (const [event] of events) {
    if (typeof event === "string") {
      if (event !== "SIGHUP" || !reload) break;
      await noteReload(
        await reload()
          .then(replace)
          .then(() => undefined, messageOf),
      );
    } else if ("changes" in event) {
      // While the event waited its turn, the files may have been read, or changed again.
      if (reload && event.changes === watched?.changes()) await reloadChanged(reload);
    } else if (event.of === workerd) await recover(event.trouble);
  }
  await workerd.stop();
}

function died(how: string): CommandError {
  const hint = how === "SIGKILL" ? "the system may have run out of memory" : "anything that it said is above";
  return new CommandError(
    `workerd ended unexpectedly (${how}); ${hint}. What was acknowledged is on disk: start the relay again.`,
    EXIT.failed,
  );
}
