import { EventEmitter, on } from "node:events";
import { messageOf } from "../../model/error.ts";
import { CommandError, EXIT } from "../exit.ts";
import { print, remark } from "../output/print.ts";
import type { Settings } from "./settings.ts";
import type { Workerd } from "./workerd.ts";

/** A request cut off after this was never acknowledged, so its sender still has the data. */
const GRACE_MS = 10_000;

const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

type Event = (typeof SIGNALS)[number] | { died: Workerd; how: string };

export interface Supervised {
  settings: Settings;
  start(settings: Settings): Promise<Workerd>;
  onReady(): void;
  /** Reads the configuration again. Absent when there is no file. */
  reload?(): Promise<Settings>;
}

/** Runs workerd until a signal says to stop. Events are taken one at a time, so a signal during a reload waits. */
export async function supervise({ settings, start, onReady, reload }: Supervised): Promise<void> {
  const emitter = new EventEmitter();
  const events = on(emitter, "event") as AsyncIterableIterator<[Event]>;
  for (const signal of SIGNALS) process.on(signal, () => emitter.emit("event", signal));

  async function launch(next: Settings): Promise<Workerd> {
    const started = await start(next);
    settings = next;
    void started.ended.then((how) => emitter.emit("event", { died: started, how }));
    return started;
  }

  // Two processes must never have the databases open at once, so the old one ends first.
  async function replace(next: Settings): Promise<void> {
    print("Reloading...");
    await workerd.stop(GRACE_MS);
    try {
      workerd = await launch(next);
    } catch (error) {
      workerd = await launch(settings);
      throw error;
    }
  }

  let workerd = await launch(settings);
  onReady();
  for await (const [event] of events) {
    if (typeof event === "object") {
      if (event.died === workerd) throw died(event.how);
    } else if (event === "SIGHUP" && reload) {
      await reload().then(replace).then(reportReloaded, reportKept);
    } else break;
  }
  await workerd.stop(GRACE_MS);
  print("Stopped. Staged data is on disk, and delivery resumes at the next start.");
}

function reportReloaded(): void {
  print("Reloaded the configuration.");
}

function reportKept(error: unknown): void {
  remark(...messageOf(error).split("\n"), "Not reloaded: the previous configuration is still in use.");
}

function died(how: string): CommandError {
  const hint = how === "SIGKILL" ? "the system may have run out of memory" : "anything that it said is above";
  return new CommandError(
    `workerd ended unexpectedly (${how}); ${hint}. What was acknowledged is on disk: start the relay again.`,
    EXIT.failed,
  );
}
