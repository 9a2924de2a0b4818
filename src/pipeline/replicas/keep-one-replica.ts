import type { Batch } from "../../codec/batch/batch.ts";
import { RelayError } from "../../model/error.ts";
import { LIMITS } from "../../model/limits.ts";
import type { Relay } from "../../runtime/relay.ts";
import type { Tenant } from "../../tenants/auth/tenants.ts";
import { askTenantState, type Question, type Replica } from "../tenant-state.ts";

type HaConfig = NonNullable<Tenant["ha"]>;

// Asking again is also how the kept replica shows that it is alive, so an answer must lapse well before a failover.
const ANSWER_SHARE_OF_TIMEOUT = 0.1;
const MOST_ANSWERS = 20_000;
const LONGEST_NAME = 256;

const answers = new Map<string, { kept: boolean; until: number }>();

/** A tenant's HA tracker, for one request. */
export class ReplicaFilter {
  readonly #decided = new Map<string, boolean>();

  constructor(
    private readonly relay: Relay,
    private readonly tenant: Tenant,
    private readonly ha: HaConfig,
  ) {}

  /** The series of kept replicas, without their replica label, and the series that belong to no pair. */
  keep(batch: Batch): Batch | Question {
    const mask = new Uint8Array(batch.counts.series);
    const undecided = new Map<string, Replica>();
    let last = { cluster: "", replica: "", kept: true };
    for (let series = 0; series < mask.length; series++) {
      const replica = batch.labelValue(series, this.ha.replica_label);
      const cluster = replica && batch.labelValue(series, this.ha.cluster_label);
      if (replica !== last.replica || cluster !== last.cluster) {
        last = { cluster, replica, kept: !replica || this.#isKept(replicaNamed(cluster, replica), undecided) };
      }
      mask[series] = Number(last.kept);
    }
    if (undecided.size > 0) return () => this.#ask(undecided);
    return (mask.includes(0) ? batch.keep(mask) : batch).withLabels({ [this.ha.replica_label]: "" });
  }

  #isKept(sender: Replica, undecided: Map<string, Replica>): boolean {
    const key = JSON.stringify([this.tenant.name, sender.cluster, sender.replica]);
    const answer = answers.get(key);
    const kept = this.#decided.get(key) ?? (answer && Date.now() < answer.until ? answer.kept : undefined);
    if (kept === undefined) undecided.set(key, sender);
    else this.#decided.set(key, kept);
    if (undecided.size + this.#decided.size > LIMITS.replicasPerRequest) throw tooManyReplicas();
    return kept === true;
  }

  async #ask(undecided: Map<string, Replica>): Promise<void> {
    const failoverMs = this.ha.failover_timeout;
    const verdicts = await askTenantState(this.relay, this.tenant, (state) =>
      state.electReplicas([...undecided.values()], failoverMs),
    );
    [...undecided.keys()].forEach((key, index) => {
      const kept = verdicts[index] === true;
      this.#decided.set(key, kept);
      if (answers.size >= MOST_ANSWERS) answers.clear();
      answers.set(key, { kept, until: Date.now() + failoverMs * ANSWER_SHARE_OF_TIMEOUT });
    });
  }
}

export function replicaNamed(cluster: string, replica: string): Replica {
  return { cluster: cluster.slice(0, LONGEST_NAME), replica: replica.slice(0, LONGEST_NAME) };
}

function tooManyReplicas(): RelayError {
  const fix = "send fewer in each request, or correct ha.cluster_label and ha.replica_label";
  return new RelayError("too_large", `the request is from more than ${LIMITS.replicasPerRequest} HA replicas: ${fix}`);
}
