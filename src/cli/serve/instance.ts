// workerd ends about ten seconds after it loses the bucket, and does not start without it. An instance outlasts that.
import { setTimeout as sleep } from "node:timers/promises";
import { CLUSTER_FOLDER, KEY_DIGEST_OBJECT } from "../../model/cluster.ts";
import { messageOf } from "../../model/error.ts";
import { CommandError, EXIT } from "../exit.ts";
import { print, remark } from "../output/print.ts";
import type { Cluster } from "./cluster.ts";
import { type Place, type Run, startRun } from "./run.ts";
import type { Settings } from "./settings.ts";
import { LOST_LEASE, NotStarted, startWorkerd } from "./workerd.ts";
import { standInConfig } from "./workerd-config.ts";

const REJOIN_EVERY_MS = 2000;
const ASK_FOR_TURN_EVERY_MS = 1000;
const STAND_IN_GRACE_MS = 1000;
const ATTEMPTS = 3;

const NEVER = new Promise<never>(() => {});

/** Makes what starts each run of an instance. Only the first fails for want of the bucket: later ones wait for it. */
export function instanceStarter(place: Place, cluster: Cluster): (settings: Settings) => Promise<Run> {
  let hasJoined = false;
  return async (settings) => {
    const join = (signal?: AbortSignal) => joinCluster(settings, place, cluster, signal);
    const first = hasJoined ? await join().catch(unlessBucket) : await joinFirst(join, cluster);
    hasJoined = true;
    return keepJoined(first, join, () => startWorkerd(standInConfig(settings), place.listener, []));
  };
}

async function joinCluster(settings: Settings, place: Place, { bucket }: Cluster, signal?: AbortSignal): Promise<Run> {
  const run = await startRun(settings, place, signal);
  const problems = await run.askWaker("/joined").catch((): string[] => []);
  if (!problems.includes("other_key")) return run;
  await run.stop();
  throw new CommandError(
    `RELAY_CLUSTER_KEY is not the key of the cluster in ${bucket}: give this instance the same as the others. ` +
      `To change the key, stop them all and delete ${bucket}/services/${CLUSTER_FOLDER.name}/${KEY_DIGEST_OBJECT}`,
    EXIT.failed,
  );
}

async function joinFirst(join: () => Promise<Run>, cluster: Cluster): Promise<Run> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await join();
    } catch (error) {
      if (!(error instanceof NotStarted)) throw error;
      // A store may fail the first write to a new bucket.
      if (attempt < ATTEMPTS && /: 5\d\d\b/.test(error.lastLine)) continue;
      throw new CommandError(`cannot join the cluster in ${cluster.bucket}: ${fixFor(error.lastLine)}`, EXIT.failed);
    }
  }
}

/** By what workerd said last. The first that matches applies. */
const FIXES: [RegExp, string][] = [
  [/Address already in use/, "the port of --cluster-listen is in use. Stop the program that has it, or choose another"],
  [/cluster address/, "this machine cannot listen on --cluster-listen. Use one of its own private addresses"],
  [/public/i, "traffic between instances is not encrypted, so they must use private addresses"],
  [/set aws_access_key_id/, "the bucket's keys are missing. Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY"],
  [/NoSuchBucket/, "there is no such bucket. Create it, or correct --cluster"],
  [/: 40[13]\b/, "the store refused the keys. Check AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY and AWS_REGION"],
  [/bucket/, "the bucket cannot be reached or used. Check AWS_ENDPOINT_URL and AWS_REGION, and that the store is up"],
];

function fixFor(said: string): string {
  return FIXES.find(([pattern]) => pattern.test(said))?.[1] ?? "what workerd said is above";
}

function unlessBucket(error: unknown): undefined {
  if (!(error instanceof NotStarted && /bucket|cluster/.test(error.lastLine))) throw error;
}

/** If the bucket cannot say whose turn it is, the reload goes ahead. */
async function awaitTurn(run: Run): Promise<void> {
  let awaited: string | undefined;
  for (let failures = 0; failures < ATTEMPTS; await sleep(ASK_FOR_TURN_EVERY_MS)) {
    try {
      const [other] = await run.askWaker("/turn");
      if (other === undefined) return;
      if (other !== awaited) print(`Waiting for the instance ${other} to finish its reload.`);
      awaited = other;
    } catch {
      failures++;
    }
  }
}

/** One run as its supervisor sees it, made of each workerd that joins, and of a stand-in while none can. */
function keepJoined(
  first: Run | undefined,
  join: (signal: AbortSignal) => Promise<Run>,
  startStandIn: () => Promise<{ stop(graceMs: number): Promise<void> }>,
): Run {
  const stopping = new AbortController();
  let run = first;
  let rejoining: Promise<void> | undefined;
  let attempt: AbortController | undefined;

  async function rejoin(): Promise<void> {
    remark("This instance has lost the cluster's bucket. It answers 503 until it can join again.");
    const standIn = await startStandIn();
    try {
      while (!run && !stopping.signal.aborted) {
        attempt = new AbortController();
        run = await join(attempt.signal).catch((error) => (stopping.signal.aborted ? undefined : unlessBucket(error)));
        attempt = undefined;
        if (!run) await sleep(REJOIN_EVERY_MS, undefined, { signal: stopping.signal }).catch(() => {});
      }
      if (run) remark("This instance has joined the cluster again.");
    } finally {
      await standIn.stop(STAND_IN_GRACE_MS);
    }
  }

  async function live(): Promise<string> {
    for (;;) {
      const how = (await run?.ended) ?? LOST_LEASE;
      if (how !== LOST_LEASE || stopping.signal.aborted) return how;
      run = undefined;
      rejoining = rejoin();
      await rejoining;
    }
  }

  return {
    ended: live().catch(messageOf),
    damaged: NEVER,
    askWaker: async (path) => run?.askWaker(path) ?? [],
    noteReload: async (failure) => run?.noteReload(failure),
    async stop(isReplaced) {
      if (isReplaced && run) await awaitTurn(run);
      stopping.abort();
      attempt?.abort();
      await rejoining?.catch(() => {});
      await run?.stop(isReplaced);
    },
  };
}
