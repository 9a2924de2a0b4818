import { replicaGroup } from "../codec/batch/replica-group.ts";
import { formatOf } from "../config/format-of.ts";
import { RemoteWriteExporter } from "../exporters/remote-write/exporter.ts";
import { MiB } from "../model/limits.ts";
import { deliver } from "../queue/deliver.ts";
import { destinationsOf } from "../queue/destination.ts";
import { isOneProcess } from "../queue/home.ts";
import type { QueueRequest } from "../queue/messages.ts";
import type { Relay } from "../runtime/relay.ts";
import { objectSql } from "../storage/sql.ts";
import { Aggregator, type Memory, memoryOf } from "./aggregator.ts";
import { BOUNDS } from "./limits.ts";
import { finishResults } from "./results.ts";

/** On Cloudflare it shares 128 MB with the kernel and the requests. */
const MEMORY_BYTES = { cloudflare: 48 * MiB, serve: 512 * MiB };

let memory: Memory | undefined;

/** The aggregator of a Durable Object. */
export function openAggregator(relay: Relay, storage: DurableObjectStorage): Aggregator {
  const { config, env } = relay;
  memory ??= memoryOf(MEMORY_BYTES[isOneProcess(env) ? "serve" : "cloudflare"]);
  return new Aggregator({
    sql: objectSql(storage),
    rules: new Map(config.remote_write.map(({ name, stream_aggregation }) => [name, stream_aggregation])),
    bounds: BOUNDS,
    memory,
    now: () => Date.now(),
    setAlarm: (at) => void storage.setAlarm(at),
    async handOver({ tenant, destination }, rule, block) {
      const settings = config.remote_write.find(({ name }) => name === destination);
      const queue = destinationsOf(config).get(destination);
      if (!settings || !queue) throw new Error(`the destination "${destination}" is no longer configured`);
      // The runtime would hold this object's own calls until then, but `deliver` may join another request's.
      await storage.sync();
      const requests: QueueRequest[] = [];
      const invalid = finishResults(rule, block, (batch) => {
        requests.push({ tenant, payloads: batch.encode(formatOf(settings)).payloads, group: replicaGroup(batch) });
      });
      if (invalid > 0) requests.push({ tenant, payloads: [], filtered: { invalid_aggregate: invalid } });
      const exporter = new RemoteWriteExporter(relay, settings, tenant);
      for (const request of requests) await deliver(relay, queue, exporter, request);
    },
  });
}
