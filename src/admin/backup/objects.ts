import { AGGREGATION_OBJECTS } from "../../aggregation/call.ts";
import type { ObjectBinding } from "../../model/bindings.ts";
import { outboxName } from "../../queue/address.ts";
import { destinationsOf } from "../../queue/destination.ts";
import { homeOf } from "../../queue/home.ts";
import { outboxesOf, peersOf } from "../../queue/peers.ts";
import { callObject, type Remote } from "../../runtime/call-object.ts";
import type { Relay } from "../../runtime/relay.ts";
import type { TableCopy } from "../../storage/table-copy.ts";
import { OBJECTS } from "../../tenants/cluster/spread.ts";

/** A backup names an object as `BINDING/NAME`. */
const shares = (prefix: string) => Array.from({ length: OBJECTS }, (_, index) => `${prefix}${index}`);

/** Results move from these to the queues, so a backup that reads these first misses none. */
export const BEFORE_QUEUES = AGGREGATION_OBJECTS.map((name) => `TENANT/${name}`);

/** Read last, so that a backup knows the tenant and the client of all its data. */
export const AFTER_QUEUES = [
  ...["KEYRING/keyring", "KEYRING/tenants", "REGISTRY/registry", "LEDGER/ledger"],
  ...["CLUSTER/clusters-", "TENANT/state/", "HELD/held-"].flatMap(shares),
];

/** Objects that have the same names in every home, and are copied table by table. */
export const COPIED_OBJECTS = [...BEFORE_QUEUES, ...AFTER_QUEUES];

export function splitSource(source: string): [binding: ObjectBinding, name: string] {
  const at = source.indexOf("/");
  return [source.slice(0, at) as ObjectBinding, source.slice(at + 1)];
}

export function tablesOf({ env }: Relay, source: string): Remote<TableCopy> {
  type Host = { tables(method: string, args: unknown[]): never };
  const ask = (method: string, args: unknown[]) =>
    callObject<Host, never>(env, ...splitSource(source), (host) => host.tables(method, args));
  return { read: (...args) => ask("read", args), load: (...args) => ask("load", args) };
}

/**
 * Every outbox that has data or could be given some. Those of removed destinations come first: a backlog that is moved
 * during a backup is then saved twice at worst, and never missed.
 */
export async function allOutboxes({ config, env }: Relay): Promise<string[]> {
  const configured = [...destinationsOf(config).keys()].flatMap((destination) =>
    Array.from({ length: homeOf(env).outboxes }, (_, index) => outboxName(destination, index)),
  );
  return [...(await outboxesOf(peersOf(env))).filter((outbox) => !configured.includes(outbox)), ...configured];
}
