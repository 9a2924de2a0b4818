import { RelayError } from "../model/error.ts";
import { callObject, type Remote } from "../runtime/call-object.ts";
import type { Relay } from "../runtime/relay.ts";
import { OBJECTS, objectOf } from "../tenants/cluster/spread.ts";
import type { Aggregator, StreamName } from "./aggregator.ts";
import type { Input } from "./inputs.ts";
import type { TenantReport } from "./report.ts";

export interface AggregationApi {
  aggregate: Aggregator["add"];
  noteRefusal: Aggregator["noteRefusal"];
  reportAggregation: Aggregator["report"];
  /** A halted object takes no input and closes no window, also after a restart. Returns once no result is on its way. */
  haltAggregation(halted: boolean): Promise<void>;
}

/** Of the class `TenantState`, so that a deployment needs no new binding. Other names would strand the state. */
export const AGGREGATION_OBJECTS = Array.from({ length: OBJECTS }, (_, index) => `aggregation/${index}`);

/** Returns once the inputs are on disk. A repeat changes nothing. */
export async function aggregate(relay: Relay, stream: StreamName, inputs: readonly Input[]): Promise<void> {
  const refusal = await call(relay, objectFor(stream.tenant), (object) => object.aggregate(stream, inputs));
  if (refusal) throw new RelayError("unavailable", `aggregates for "${stream.destination}" must wait: ${refusal}`);
}

export function noteRefusal(relay: Relay, stream: StreamName): Promise<void> {
  return call(relay, objectFor(stream.tenant), (object) => object.noteRefusal(stream));
}

/** Of one tenant, or of all. */
export async function readAggregation(relay: Relay, tenant?: string): Promise<TenantReport[]> {
  const names = tenant === undefined ? AGGREGATION_OBJECTS : [objectFor(tenant)];
  return (
    await Promise.all(names.map((name) => call(relay, name, (object) => object.reportAggregation(tenant))))
  ).flat();
}

export async function haltAggregation(relay: Relay, halted: boolean): Promise<void> {
  await Promise.all(AGGREGATION_OBJECTS.map((name) => call(relay, name, (object) => object.haltAggregation(halted))));
}

function objectFor(tenant: string): string {
  return AGGREGATION_OBJECTS[objectOf(tenant)] as string;
}

function call<Result>({ env }: Relay, name: string, use: (object: Remote<AggregationApi>) => Promise<Result>) {
  return callObject<AggregationApi, Result>(env, "TENANT", name, use);
}
