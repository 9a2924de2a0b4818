import type { Batch } from "../../codec/batch/batch.ts";
import { RelayError } from "../../model/error.ts";
import { LIMITS } from "../../model/limits.ts";
import type { Relay } from "../../runtime/relay.ts";
import type { Tenant } from "../../tenants/auth/tenants.ts";
import { askTenantState, type Replica } from "../../tenants/state/api.ts";
import type { Scope, Stage } from "../stage.ts";

type HaConfig = NonNullable<Tenant["ha"]>;
/** The replica that each cluster keeps, as told to each of its replicas, by `keyOf`. */
type Verdicts = Map<string, string>;

// Asking again is also how the kept replica shows that it is alive, so an answer must lapse well before a failover.
const ANSWER_SHARE_OF_TIMEOUT = 0.1;
const LONGEST_NAME = 256;
const BYTES_PER_ANSWER = 200;

/** Keeps the series of one replica of each HA pair, without their replica label, and those that belong to no pair. */
export function haTracker({ tenant, dry }: Scope): Stage<Verdicts> | undefined {
  const { ha } = tenant;
  if (!ha) return undefined;
  const recent = new Map<string, { kept: string; until: number }>();
  /** In a dry run, the first replica seen of a cluster that keeps none yet. */
  const supposed = new Map<string, string>();
  /** From `needs` to `apply`. */
  let mask: Uint8Array | undefined;

  const elect = async (relay: Relay, senders: Replica[], verdicts: Verdicts) => {
    const failoverMs = ha.failover_timeout;
    const elected = await askTenantState(relay, tenant.name, (state) =>
      state.elect(tenant.name, senders, failoverMs, dry),
    );
    const now = Date.now();
    for (const [key, { until }] of recent) if (until <= now) recent.delete(key);
    senders.forEach((sender, index) => {
      const kept = elected[index] ?? supposed.get(sender.cluster) ?? sender.replica;
      if (dry) supposed.set(sender.cluster, kept);
      verdicts.set(keyOf(sender), kept);
      recent.set(keyOf(sender), { kept, until: dry ? Infinity : now + failoverMs * ANSWER_SHARE_OF_TIMEOUT });
    });
    return verdicts;
  };

  return {
    name: "ha",
    needs(batch, { relay }, verdicts = new Map()) {
      const undecided = new Map<string, Replica>();
      mask = maskOf(batch, ha, (sender) => {
        const key = keyOf(sender);
        const answer = recent.get(key);
        const kept = verdicts.get(key) ?? (answer && Date.now() < answer.until ? answer.kept : undefined);
        if (kept === undefined) undecided.set(key, sender);
        else verdicts.set(key, kept);
        if (undecided.size + verdicts.size > LIMITS.replicasPerRequest) throw tooManyReplicas();
        return kept === sender.replica;
      });
      return undecided.size > 0 ? () => elect(relay, [...undecided.values()], verdicts) : undefined;
    },
    apply(batch, run) {
      const kept = mask?.includes(0) && !run.request.replayed ? batch.keep(mask) : batch;
      mask = undefined;
      run.filter("ha_replica", batch.units - kept.units);
      return kept.withLabels({ [ha.replica_label]: "" });
    },
    explain(before, after) {
      const sender = replicaNamed(before[ha.cluster_label] ?? "", before[ha.replica_label] ?? "");
      if (!sender.replica) return undefined;
      if (after) return "This replica is kept, and its label removed";
      const kept = recent.get(keyOf(sender))?.kept ?? sender.replica;
      const other = kept === sender.replica ? "Another replica was then" : `Replica "${kept}" is`;
      return `${other} the one kept of cluster "${sender.cluster}"`;
    },
    bytes: () => recent.size * BYTES_PER_ANSWER,
  };
}

function maskOf(batch: Batch, ha: HaConfig, isKept: (sender: Replica) => boolean): Uint8Array {
  const mask = new Uint8Array(batch.counts.series);
  let last = { cluster: "", replica: "", kept: true };
  for (let series = 0; series < mask.length; series++) {
    const replica = batch.labelValue(series, ha.replica_label);
    const cluster = replica && batch.labelValue(series, ha.cluster_label);
    if (replica !== last.replica || cluster !== last.cluster) {
      last = { cluster, replica, kept: !replica || isKept(replicaNamed(cluster, replica)) };
    }
    mask[series] = Number(last.kept);
  }
  return mask;
}

function replicaNamed(cluster: string, replica: string): Replica {
  return { cluster: cluster.slice(0, LONGEST_NAME), replica: replica.slice(0, LONGEST_NAME) };
}

function keyOf({ cluster, replica }: Replica): string {
  return `${cluster.length}:${cluster}${replica}`;
}

function tooManyReplicas(): RelayError {
  const fix = "send fewer in each request, or correct ha.cluster_label and ha.replica_label";
  return new RelayError("too_large", `the request is from more than ${LIMITS.replicasPerRequest} HA replicas: ${fix}`);
}
