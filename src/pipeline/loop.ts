import { bytesOfInputs, type Input } from "../aggregation/inputs.ts";
import type { Batch } from "../codec/batch/batch.ts";
import type { Encoded } from "../codec/batch/encode.ts";
import { replicaGroup } from "../codec/batch/replica-group.ts";
import { inKernelScope } from "../codec/kernel/memory.ts";
import { openScope, type Parked, parkBatches } from "../codec/kernel/park.ts";
import { formatOf } from "../config/format-of.ts";
import type { DestinationConfig } from "../config/schema.ts";
import { reserveMemory, tryReserveMemory } from "../http/memory-budget.ts";
import type { Filtered, MetricsFormat, MetricsPayload } from "../model/payload.ts";
import { decode } from "./request.ts";
import type { Run } from "./run.ts";
import type { Question, Stage } from "./stage.ts";
import { type TenantPipeline, weighAgain } from "./tenant-pipeline.ts";

/** What one destination gets of a request. */
export interface Outgoing {
  destination: DestinationConfig;
  payloads: MetricsPayload[];
  group: string;
  filtered: Filtered;
  lost: Filtered;
  aggregated: readonly Input[];
}

/** What the stages made of a request, in bytes of its own that outlive the batch. */
export interface Output {
  outgoing: Outgoing[];
  /** For `/federate`. */
  held: MetricsPayload[];
}

/** Runs a request through its tenant's stages and each destination's. It returns a promise only if a stage must wait. */
export function runStages(pipeline: TenantPipeline, run: Run): Output | Promise<Output> {
  const loop = new Loop(pipeline, run);
  for (const stage of pipeline.all) {
    const fetching = stage.prefetch?.(run);
    if (fetching) loop.prefetching = loop.prefetching ? Promise.all([loop.prefetching, fetching]) : fetching;
  }
  const outcome = loop.prefetching ? () => loop.prefetching as Promise<unknown> : loop.advance();
  return typeof outcome === "function" ? loop.finish(outcome) : outcome;
}

/**
 * The kernel's memory is shared by all requests, so while a stage's question is out the batches are parked outside it.
 * Only when the isolate has no room for that, or for the output, is a request let go and decoded again.
 */
class Loop {
  prefetching: Promise<unknown> | undefined;
  #steps: Generator<Question, Output> | undefined;
  #parked: Parked | undefined;
  #paid = false;
  /** How many stages have run in this reading of the request, and in the one that got furthest. */
  #position = 0;
  #furthest = 0;

  constructor(
    private readonly pipeline: TenantPipeline,
    private readonly run: Run,
  ) {}

  async finish(first: Question): Promise<Output> {
    let outcome: Output | Question = first;
    while (typeof outcome === "function") {
      const waiting = outcome().finally(this.#parked?.release);
      // The runtime would drop it if the sender hung up, and the parked bytes would count for ever.
      if (this.#parked) this.run.relay.defer(waiting.catch(() => {}));
      await waiting;
      weighAgain(this.pipeline);
      outcome = this.advance();
    }
    return outcome;
  }

  /** Goes on until the end, or until it has to wait. */
  advance(): Output | Question {
    return inKernelScope(() => {
      this.#parked?.restore();
      this.#parked = undefined;
      const steps = this.#steps ?? this.#wholeWay();
      const { done, value } = steps.next();
      if (done) {
        this.#steps = undefined;
        return this.#pay(value);
      }
      this.#parked = parkBatches();
      this.#steps = this.#parked && steps;
      return value;
    });
  }

  *#wholeWay(): Generator<Question, Output> {
    const { pipeline, run } = this;
    this.#position = 0;
    run.filtered = {};
    run.destination = run.refusals = run.admitted = undefined;
    run.arrived = decode(run.request);
    const batch = yield* this.#through(pipeline.stages, run.arrived);
    run.admitted = batch;

    const { filtered } = run;
    // Destinations that change nothing share one encoding.
    const shared: Partial<Record<MetricsFormat, Encoded>> = {};
    const encode = (own: Batch, format: MetricsFormat) => {
      if (own !== batch) return own.encode(format, run.families);
      shared[format] ??= batch.encode(format, run.families);
      return shared[format];
    };
    const outgoing: Outgoing[] = [];
    for (const { destination, stages } of pipeline.destinations) {
      const closeScope = openScope();
      run.destination = destination;
      run.filtered = { ...filtered };
      run.lost = {};
      run.aggregated = [];
      const own = stages.length > 0 ? yield* this.#through(stages, batch) : batch;
      const { payloads, lost } = encode(own, formatOf(destination));
      for (const kind in lost) run.lost[kind] = (run.lost[kind] ?? 0) + (lost[kind] ?? 0);
      const group = destination.mode === "proxy" ? "" : replicaGroup(own);
      outgoing.push({
        destination,
        payloads,
        group,
        filtered: run.filtered,
        lost: run.lost,
        aggregated: run.aggregated,
      });
      closeScope();
    }
    const { test, deltas } = run.request;
    const holds = !test && !deltas && run.relay.config.federate.enabled && batch.counts.samples > 0;
    return { outgoing, held: holds ? encode(batch, batch.format).payloads : [] };
  }

  *#through(stages: Stage[], first: Batch): Generator<Question, Batch> {
    const { run } = this;
    let batch = first;
    for (const stage of stages) {
      if (this.#position++ < this.#furthest && stage.once) continue;
      const before = batch;
      try {
        while (stage.needs) {
          const question = stage.needs(batch, run, run.answers?.get(stage));
          if (!question) break;
          yield this.#ask.bind(this, stage, question);
        }
        run.explained = 0;
        batch = stage.apply(batch, run, run.answers?.get(stage));
      } catch (error) {
        run.recorder?.({ stage, run, before, error });
        throw error;
      }
      if (batch !== before) run.filter(stage.name, before.units - batch.units - run.explained);
      this.#furthest = Math.max(this.#furthest, this.#position);
      run.recorder?.({ stage, run, before, after: batch });
    }
    return batch;
  }

  async #ask(stage: Stage, question: Question): Promise<void> {
    const answer = await question();
    this.run.answers ??= new Map();
    this.run.answers.set(stage, answer);
  }

  /** Charges the output to the memory budget. */
  #pay(output: Output): Output | Question {
    const { call, input } = this.run.request;
    if (!call || this.#paid) return output;
    this.#paid = true;
    const made = new Set(output.held);
    let bytes = 0;
    for (const { payloads, aggregated } of output.outgoing) {
      for (const payload of payloads) made.add(payload);
      bytes += bytesOfInputs(aggregated);
    }
    for (const payload of made) {
      if (typeof input === "function" || payload.bytes !== input.bytes) bytes += payload.bytes.length;
    }
    return tryReserveMemory(call, bytes) ? output : reserveMemory.bind(undefined, call, bytes);
  }
}
