import type { Batch } from "../codec/batch/batch.ts";
import type { Families } from "../codec/batch/catalog.ts";
import type { Encoded } from "../codec/batch/encode.ts";
import { inKernelScope } from "../codec/kernel/memory.ts";
import { formatOf } from "../config/format-of.ts";
import type { DestinationConfig } from "../config/schema.ts";
import type { Filtered, MetricsFormat, MetricsPayload } from "../model/payload.ts";
import type { Labels } from "../model/series.ts";
import { TEST_LABEL } from "../model/test-run.ts";
import type { Relay } from "../runtime/relay.ts";
import { clusterIdsIn } from "./cluster-ids.ts";
import { SeriesLimit } from "./limits/active-series.ts";
import { Catalog } from "./metadata/catalog.ts";
import { ReplicaFilter } from "./replicas/keep-one-replica.ts";
import { replicaGroup } from "./replicas/replica-group.ts";
import { destinationsFor } from "./routing.ts";
import { noteFiltered, relabel } from "./rules.ts";
import type { Receipt, Submission } from "./submission.ts";
import type { Question } from "./tenant-state.ts";

/** What one destination gets of a request. */
export interface Shipment {
  destination: DestinationConfig;
  payloads: MetricsPayload[];
  group: string;
  filtered: Filtered;
  /** What the destination's version could not carry, by kind. */
  lost: Filtered;
}

/** All that is to be done with a request, in bytes of its own that outlive the batch. */
export interface Plan {
  receipt: Receipt;
  /** Units that the sender is told were not taken, by reason. */
  refused: Filtered;
  shipments: Shipment[];
  held: MetricsPayload[];
  /** Native histograms that would be held if `/federate` could show them. */
  unheld: number;
  /** Telemeter cluster ids that the tenant must own. */
  clusterIds: string[];
}

/** Applies a tenant's policy to one request, then each destination's. It keeps the answers to its questions. */
export class Planner {
  readonly #forced: Labels;
  readonly #destinations: DestinationConfig[];
  readonly #replicas: ReplicaFilter | undefined;
  readonly #seriesLimit: SeriesLimit | undefined;
  #catalog: Catalog | undefined;

  constructor(
    private readonly relay: Relay,
    private readonly submission: Submission,
  ) {
    const { tenant, test } = submission;
    const labels = test ? { [TEST_LABEL]: test.prefix } : submission.labels;
    const limit = tenant.limits.active_series;
    this.#forced = labels ? { ...tenant.labels, ...labels } : tenant.labels;
    this.#destinations = destinationsFor(tenant, relay.config);
    this.#replicas = tenant.ha && new ReplicaFilter(relay, tenant, tenant.ha);
    this.#seriesLimit = limit === undefined ? undefined : new SeriesLimit(relay, tenant, limit);
  }

  plan(arrived: Batch): Plan | Question {
    const { tenant, prepare } = this.submission;
    const families = this.#families(arrived);
    if (typeof families === "function") return families;

    const filtered: Filtered = {};
    const prepared = prepare?.(arrived, filtered) ?? arrived;
    const kept = this.#replicas?.keep(prepared) ?? prepared;
    if (typeof kept === "function") return kept;
    noteFiltered(filtered, "ha_replica", prepared.units - kept.units);

    const ruled = relabel(
      kept.withLabels(this.#forced),
      "tenant",
      tenant.write_relabel_configs,
      this.#forced,
      filtered,
    );
    const admitted = this.#seriesLimit?.admit(ruled) ?? ruled;
    if (typeof admitted === "function") return admitted;

    return { ...this.#receipt(arrived, ruled, admitted), ...this.#route(admitted, filtered, families) };
  }

  #families(batch: Batch): Families | Question | undefined {
    const translates = (destination: DestinationConfig) => formatOf(destination) === "remote-write-2";
    if (batch.format !== "remote-write-1" || !this.#destinations.some(translates)) return undefined;
    this.#catalog ??= new Catalog(this.relay, this.submission.tenant);
    return this.#catalog.with(batch.counts.metadata > 0 ? batch.metadata() : []);
  }

  #receipt(arrived: Batch, ruled: Batch, admitted: Batch): Pick<Plan, "receipt" | "refused"> {
    const { tenant } = this.submission;
    const overLimit = (kind: keyof Batch["counts"]) => ruled.counts[kind] - admitted.counts[kind];
    const written = (kind: keyof Batch["counts"]) => arrived.counts[kind] - overLimit(kind);
    const reasons = [];
    if (arrived.refused.series > 0) reasons.push(`${arrived.refused.series} series refused: ${arrived.refused.reason}`);
    if (overLimit("series") > 0) {
      reasons.push(
        `${overLimit("series")} series refused as new, since tenant "${tenant.name}" is at its limit of ` +
          `${tenant.limits.active_series} active series: drop some by a rule, or raise limits.active_series`,
      );
    }
    return {
      receipt: {
        format: arrived.format,
        written: { samples: written("samples"), histograms: written("histograms"), exemplars: written("exemplars") },
        refusal: reasons.length > 0 ? reasons.join("; ") : undefined,
      },
      refused: { invalid: arrived.refused.units, active_series: ruled.units - admitted.units },
    };
  }

  #route(batch: Batch, before: Filtered, families?: Families): Omit<Plan, "receipt" | "refused"> {
    const { tenant, cluster, test } = this.submission;
    const idsIn = (outgoing: Batch) => (cluster === undefined ? clusterIdsIn(this.relay, tenant, outgoing) : []);
    const clusterIds = [...idsIn(batch)];
    // Destinations that change nothing share one encoding.
    const shared: Partial<Record<MetricsFormat, Encoded>> = {};
    const unchanged = (format: MetricsFormat) => (shared[format] ??= batch.encode(format, families));

    const shipments = this.#destinations.map((destination) =>
      inKernelScope((): Shipment => {
        const filtered = { ...before };
        const own = relabel(batch, "destination", destination.write_relabel_configs, this.#forced, filtered);
        const format = formatOf(destination);
        if (own !== batch) clusterIds.push(...idsIn(own));
        const { payloads, lost } = own === batch ? unchanged(format) : own.encode(format, families);
        return { destination, payloads, lost, filtered, group: destination.mode === "proxy" ? "" : replicaGroup(own) };
      }),
    );
    const holds = !test && this.relay.config.federate.enabled;
    return {
      shipments,
      held: holds && batch.counts.samples > 0 ? unchanged(batch.format).payloads : [],
      unheld: holds ? batch.counts.histograms : 0,
      clusterIds: [...new Set(clusterIds)],
    };
  }
}
