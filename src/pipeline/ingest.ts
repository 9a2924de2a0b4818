import { aggregate } from "../aggregation/call.ts";
import { mergePayloads } from "../codec/remote-write/merge.ts";
import { RemoteWriteExporter } from "../exporters/remote-write/exporter.ts";
import { holdSamples } from "../federate/hold.ts";
import { allOrWorst, RelayError } from "../model/error.ts";
import type { Receipt } from "../model/receipt.ts";
import { count } from "../observe/count.ts";
import { deliver, type PartlyRefused } from "../queue/deliver.ts";
import { type Destination, destinationsOf } from "../queue/destination.ts";
import type { Relay } from "../runtime/relay.ts";
import { noteSeen } from "../tenants/auth/refusals.ts";
import { type Outgoing, runStages } from "./loop.ts";
import type { WriteRequest } from "./request.ts";
import { Run } from "./run.ts";
import { pipelineOf } from "./tenant-pipeline.ts";
import { holdTestSeries } from "./test-series.ts";
import { type Witness, witnessOf } from "./witness.ts";

/** The way in for every receiver of metrics. When it returns, each destination's data is on disk or at the backend. */
export async function ingest(relay: Relay, request: WriteRequest): Promise<Receipt> {
  const { cluster, test } = request;
  const tenant = request.tenant.name;
  if (test) {
    const receipt = await holdTestSeries(relay, request, test);
    if (test.reach !== "delivered") return receipt;
  }
  const pipeline = pipelineOf(relay.config, request.tenant);
  const witness = witnessOf(relay, request);
  const run = new Run(relay, request, witness?.record);
  let receipt: Receipt | undefined;
  const partlyRefused: PartlyRefused[] = [];
  try {
    const running = runStages(pipeline, run);
    const { outgoing, held } = running instanceof Promise ? await running : running;
    receipt = receiptOf(run);
    const work = outgoing.map((one) => send(relay, tenant, one, partlyRefused, witness));
    for (const payload of held) work.push(holdSamples(relay, { tenant, cluster, payload }));
    await (work.length === 1 ? work[0] : allOrWorst(work));
  } catch (error) {
    const reason = receipt ? (error instanceof RelayError ? error.code : "unavailable") : run.refusedAs;
    if (reason) count(relay, "samples_refused", { tenant, reason }, receipt ? unitsOf(receipt) : run.arrived.units);
    for (const stage of pipeline.all) stage.finish?.(run, error);
    witness?.finish(receipt ? undefined : error);
    throw error;
  }
  countTaken(run, receipt);
  for (const stage of pipeline.all) stage.finish?.(run);
  witness?.finish();
  return partlyRefused.reduce(withPartRefused, receipt);
}

function withPartRefused({ format, written, refusal }: Receipt, { reason, units }: PartlyRefused): Receipt {
  const histograms = Math.max(0, written.histograms - Math.max(0, units - written.samples));
  const rest = { ...written, samples: Math.max(0, written.samples - units), histograms };
  return { format, written: rest, refusal: refusal ? `${refusal}; ${reason}` : reason };
}

function receiptOf({ arrived: { format, counts, refused }, refusals }: Run): Receipt {
  const written = { samples: counts.samples, histograms: counts.histograms, exemplars: counts.exemplars };
  let refusal = refused.series > 0 ? `${refused.series} series refused: ${refused.reason}` : undefined;
  for (const { samples, histograms, exemplars, message } of refusals ?? []) {
    written.samples -= samples;
    written.histograms -= histograms;
    written.exemplars -= exemplars;
    refusal = refusal ? `${refusal}; ${message}` : message;
  }
  return { format, written, refusal };
}

function unitsOf({ written }: Receipt): number {
  return written.samples + written.histograms;
}

function countTaken({ relay, request, arrived, admitted, refusals }: Run, receipt: Receipt): void {
  const tenant = request.tenant.name;
  if (!request.test) noteSeen(relay, tenant);
  count(relay, "samples_received", { tenant }, unitsOf(receipt));
  if (arrived.refused.units > 0) count(relay, "samples_refused", { tenant, reason: "invalid" }, arrived.refused.units);
  for (const { reason, samples, histograms } of refusals ?? []) {
    count(relay, "samples_refused", { tenant, reason }, samples + histograms);
  }
  if (relay.config.federate.enabled && !request.test) {
    const unheld = admitted?.counts.histograms ?? 0;
    count(relay, "translation_changes", { destination: "/federate", kind: "native_histogram" }, unheld);
  }
}

async function send(
  relay: Relay,
  tenant: string,
  outgoing: Outgoing,
  partlyRefused: PartlyRefused[],
  witness?: Witness,
): Promise<void> {
  // The proxy sends one request. Merged here, the payloads are not held beside it while the backend answers.
  if (outgoing.destination.mode === "proxy" && outgoing.payloads.length > 1) {
    outgoing.payloads = [mergePayloads(outgoing.payloads)];
  }
  const { destination, payloads, group, filtered, lost, aggregated } = outgoing;
  const { name } = destination;
  const queue = destinationsOf(relay.config).get(name) as Destination;
  try {
    // First, so that a request which aggregation holds back is not counted as accepted.
    if (aggregated.length > 0) await aggregate(relay, { tenant, destination: name }, aggregated);
    const exporter = new RemoteWriteExporter(relay, destination, tenant);
    const refused = await deliver(relay, queue, exporter, { tenant, payloads, group, filtered });
    if (refused) partlyRefused.push(refused);
    if (refused) witness?.failed(name, new RelayError("invalid", refused.reason));
  } catch (error) {
    witness?.failed(name, error);
    throw error;
  }
  for (const kind in lost) count(relay, "translation_changes", { destination: name, kind }, lost[kind]);
}
