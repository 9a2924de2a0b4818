import { randomBytes } from "node:crypto";
import { readdirSync } from "node:fs";
import type { Bucket } from "./bucket.ts";
import { freePort } from "./ports.ts";
import { type RelayOptions, type RunningRelay, startRelay } from "./relay.ts";

export const CLUSTER_KEY = "cluster-key-0123456789abcdef0123456789abcdef";

/** What every instance of one new, empty cluster in this bucket is started with. */
export function newCluster(bucket: Bucket, options: RelayOptions) {
  const url = `${bucket.url}/${randomBytes(4).toString("hex")}`;
  return {
    async join(changes: RelayOptions = {}): Promise<RunningRelay> {
      return startRelay({
        ...options,
        flags: ["--cluster", url, "--cluster-listen", `127.0.0.1:${await freePort()}`],
        ...changes,
        env: { ...bucket.env, RELAY_CLUSTER_KEY: CLUSTER_KEY, ...options.env, ...changes.env },
      });
    },
  };
}

/** The instances of a new cluster. Each one's `restart` rejoins it. */
export async function startCluster(bucket: Bucket, instances: number, options: RelayOptions): Promise<RunningRelay[]> {
  const { join } = newCluster(bucket, options);
  return Promise.all(Array.from({ length: instances }, () => join()));
}

/** The outboxes that it runs. workerd deletes its copy of one that it hands over. */
export function outboxIdsIn({ dataDir }: RunningRelay): string[] {
  return readdirSync(`${dataDir}/objects/Outbox`).flatMap((name) => /^([\da-f]+)\.sqlite$/.exec(name)?.[1] ?? []);
}

export function outboxesIn(instance: RunningRelay): number {
  return outboxIdsIn(instance).length;
}
