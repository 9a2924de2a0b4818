import { EventEmitter, on } from "node:events";
import { setTimeout } from "node:timers/promises";
import { messageOf } from "../../model/error.ts";
import { CommandError, EXIT } from "../exit.ts";
import { print, remark } from "../output/print.ts";
import type { Run } from "./run.ts";
import type { Settings } from "./settings.ts";
import { OUT_OF_DESCRIPTORS } from "./workerd.ts";

const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

type Event = (typeof SIGNALS)[number] | { of: Run; trouble: string };

const DAMAGED = "a damaged file";
/** Senders whose connections were closed come straight back, so restarts must not follow each other closely. */
const RESTART_PAUSE_MS = 1000;

export interface Supervised {
  settings: Settings;
  start(settings: Settings): Promise<Run>;
  onReady(): void;
  /** Reads the configuration again. Absent when there is no file. */
  reload?(): Promise<Settings>;
}

/** Runs workerd until a signal says to stop. Events are taken one at a time, so a signal during a reload waits. */
export async function supervise({ settings, start, onReady, reload }: Supervised): Promise<void> {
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
    await workerd.stop();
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

  let workerd = await launch(settings);
  onReady();
  for await (const [event] of events) {
    if (typeof event === "object") {
      if (event.of === workerd) await recover(event.trouble);
    } else if (event === "SIGHUP" && reload) {
      const failure = await reload()
        .then(replace)
        .then(() => undefined, messageOf);
      await workerd.noteReload(failure);
      if (failure === undefined) print("Reloaded the configuration.");
      else remark(...failure.split("\n"), "Not reloaded: the previous configuration is still in use.");
    } else break;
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
