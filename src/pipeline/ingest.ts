import type { Batch } from "../codec/batch/batch.ts";
import { mergePayloads } from "../codec/remote-write/merge.ts";
import { remoteWriteSender } from "../exporters/remote-write/exporter.ts";
import { holdSamples } from "../federate/hold.ts";
import { reserveMemory, tryReserveMemory } from "../http/memory-budget.ts";
import { trimSamples } from "../inspect/watch/recent-series.ts";
import { observeSeries } from "../inspect/watch/watchers.ts";
import { RelayError } from "../model/error.ts";
import { count } from "../observe/count.ts";
import { deliver } from "../queue/deliver.ts";
import { type Destination, destinationsOf } from "../queue/destination.ts";
import type { Relay } from "../runtime/relay.ts";
import type { Tenant } from "../tenants/auth/tenants.ts";
import { requireClusters } from "./cluster-ids.ts";
import { chargeRate, leaseRate } from "./limits/rate.ts";
import { type Plan, Planner, type Shipment } from "./plan.ts";
import { destinationsFor } from "./routing.ts";
import { type Receipt, readSubmitted, type Submission } from "./submission.ts";
import type { Question } from "./tenant-state.ts";
import { holdTestSeries } from "./test-series.ts";

/** The one pipeline for metrics. When it returns, every destination has its part, on disk or at the upstream. */
export async function ingest(relay: Relay, submission: Submission): Promise<Receipt> {
  const { tenant, cluster, test } = submission;
  if (test) {
    const receipt = await holdTestSeries(relay, submission, test);
    if (test.reach !== "delivered") return receipt;
  }
  const plan = await makePlan(relay, submission);
  const units = plan.receipt.written.samples + plan.receipt.written.histograms;
  try {
    if (plan.clusterIds.length > 0) await requireClusters(relay, tenant, plan.clusterIds);
    await allOrWorst([
      ...plan.shipments.map((shipment) => ship(relay, tenant, shipment)),
      ...plan.held.map((payload) => holdSamples(relay, { tenant: tenant.name, cluster, payload })),
    ]);
  } catch (error) {
    countRefused(relay, tenant, error instanceof RelayError ? error.code : "unavailable", units);
    throw error;
  }
  count(relay, "samples_received", { tenant: tenant.name }, units);
  count(relay, "translation_changes", { destination: "/federate", kind: "native_histogram" }, plan.unheld);
  for (const reason in plan.refused) countRefused(relay, tenant, reason, plan.refused[reason] ?? 0);
  return plan.receipt;
}

async function makePlan(relay: Relay, submission: Submission): Promise<Plan> {
  const { tenant } = submission;
  const planner = new Planner(relay, submission);
  const pay = payer(submission);
  const perSecond = tenant.limits.samples_per_second;
  if (perSecond !== undefined) await leaseRate(relay, tenant, perSecond);

  let outcome = readSubmitted(submission, (batch) => {
    admit(relay, tenant, batch);
    return pay(planner.plan(batch));
  });
  trimSamples(tenant.name);
  while (typeof outcome === "function") {
    await outcome();
    outcome = readSubmitted(submission, (batch) => pay(planner.plan(batch)));
  }
  return outcome;
}

/** What is decided once for a request, before any policy. */
function admit(relay: Relay, tenant: Tenant, batch: Batch): void {
  if (batch.counts.series + batch.counts.metadata === 0) return;
  observeSeries(relay, tenant.name, batch);
  const nowhere = !relay.config.federate.enabled && destinationsFor(tenant, relay.config).length === 0;
  const refusal = nowhere ? noDestination(tenant) : chargeRate(tenant, batch.units);
  if (!refusal) return;
  countRefused(relay, tenant, nowhere ? "no_destination" : "samples_per_second", batch.units);
  throw refusal;
}

function noDestination({ name }: Tenant): RelayError {
  const fix = "add a remote_write destination that takes this tenant, or set federate.enabled";
  return new RelayError("unavailable", `metrics of tenant "${name}" have nowhere to go: ${fix}`, {
    retryAfterSeconds: 30,
  });
}

/** Charges a plan's payloads to the memory budget. With no room, the plan is let go and made again when there is. */
function payer({ call, input }: Submission): (outcome: Plan | Question) => Plan | Question {
  let paid = false;
  return (outcome) => {
    if (!call || paid || typeof outcome === "function") return outcome;
    paid = true;
    const made = new Set([...outcome.held, ...outcome.shipments.flatMap(({ payloads }) => payloads)]);
    let bytes = 0;
    for (const payload of made) {
      if (typeof input === "function" || payload.bytes !== input.bytes) bytes += payload.bytes.length;
    }
    return tryReserveMemory(call, bytes) ? outcome : reserveMemory.bind(undefined, call, bytes);
  };
}

async function ship(relay: Relay, tenant: Tenant, shipment: Shipment): Promise<void> {
  // The proxy sends one request. Merged here, the parts are not held beside it while the upstream answers.
  if (shipment.destination.mode === "proxy" && shipment.payloads.length > 1) {
    shipment.payloads = [mergePayloads(shipment.payloads)];
  }
  const { destination, lost, ...parcel } = shipment;
  const { name } = destination;
  const queue = destinationsOf(relay.config).get(name) as Destination;
  await deliver(relay, queue, remoteWriteSender(relay, destination, tenant.name), { tenant: tenant.name, ...parcel });
  for (const kind in lost) count(relay, "translation_changes", { destination: name, kind }, lost[kind]);
}

/** Waits for all. If any failure is one that the sender should retry, that is the one it is told of. */
async function allOrWorst(work: Promise<void>[]): Promise<void> {
  if (work.length === 1) return work[0];
  const failures = (await Promise.allSettled(work)).flatMap((result) =>
    result.status === "rejected" ? [result.reason] : [],
  );
  const isFinal = (error: unknown) => error instanceof RelayError && error.status < 500;
  if (failures.length > 0) throw failures.find((error) => !isFinal(error)) ?? failures[0];
}

function countRefused(relay: Relay, tenant: Tenant, reason: string, units: number): void {
  count(relay, "samples_refused", { tenant: tenant.name, reason }, units);
}
