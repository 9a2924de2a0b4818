import type { MetricsPayload } from "../model/payload.ts";
import { parseSelector } from "../policy/selector.ts";
import { callObject, type Remote } from "../runtime/call-object.ts";
import type { Relay } from "../runtime/relay.ts";
import { OBJECTS, objectOf } from "../tenants/cluster/spread.ts";
import { segmentsOf } from "./held/segment.ts";
import type { HeldQuery, HeldSamplesApi } from "./held/shelf.ts";
import { piecesOf, streamOf } from "./held/stream.ts";

export interface Holding {
  tenant: string;
  cluster?: string | undefined;
  payload: MetricsPayload;
}

/** Resolves once the samples are on disk. Each cluster is a partition, and so is the rest of each tenant. */
export function holdSamples(relay: Relay, { tenant, cluster, payload }: Holding): Promise<void> {
  return holdIn(relay, cluster === undefined ? `tenant/${tenant}` : `cluster/${cluster}`, payload);
}

/** Names that start with `tenant/` or `cluster/` are taken. */
export async function holdIn(relay: Relay, partition: string, payload: MetricsPayload): Promise<void> {
  const segments = segmentsOf(payload, Date.now());
  if (segments.length > 0) await callHeld(relay, objectOf(partition), (held) => held.hold(partition, segments));
}

export function dropHeld(relay: Relay, partition: string): Promise<void> {
  return callHeld(relay, objectOf(partition), (held) => held.drop(partition));
}

/** The held samples as text, read from one object at a time and only as fast as the stream is. */
export async function readHeld(relay: Relay, query: HeldQuery): Promise<ReadableStream<Uint8Array>> {
  for (const selector of query.selectors) parseSelector(selector);
  const [first = 0, ...rest] = query.partition === undefined ? Array(OBJECTS).keys() : [objectOf(query.partition)];
  const open = (object: number) => callHeld(relay, object, (held) => held.read(query));
  // Opened now, so that a missing binding is still an error status.
  const opened = await open(first);
  async function* chunks() {
    yield* piecesOf(opened);
    for (const object of rest) yield* piecesOf(await open(object));
  }
  return streamOf(chunks());
}

function callHeld<Result>(relay: Relay, object: number, call: (held: Remote<HeldSamplesApi>) => Promise<Result>) {
  return callObject<HeldSamplesApi, Result>(relay.env, "HELD", `held-${object}`, call);
}
