import type { ObjectBinding } from "../model/bindings.ts";
import { callObject, type Remote } from "../runtime/call-object.ts";
import type { Env } from "../runtime/env.ts";
import type { RowOf, Table } from "../storage/outbox/rows.ts";
import type { DirectoryApi, Found, OldDirectoryApi, OutboxApi, Place, Query, Stored } from "./messages.ts";

/** `Remote` would lose the link between a table and its rows. */
interface AskedForRows {
  find<T extends Table>(table: T, query: Query): Promise<Found<RowOf[T]>[]>;
  read<T extends Table>(table: T, place: Place): Promise<Stored<RowOf[T]> | undefined>;
}

/** How the objects of delivery are reached. Any call may be repeated, or fail after it has taken effect. */
export interface Peers {
  outbox(name: string): Remote<Omit<OutboxApi, keyof AskedForRows>> & AskedForRows;
  directory(): Remote<DirectoryApi>;
  oldDirectory(name: string): Remote<OldDirectoryApi>;
}

/** The one method of these objects. It carries the object's name, which an object is not otherwise told. */
export interface Answering {
  ask(name: string, method: string, args: unknown[]): unknown;
}

export const DIRECTORY = "outboxes";

export type Ask = (binding: ObjectBinding, name: string, method: string, args: unknown[]) => Promise<unknown>;

export function peersThrough(ask: Ask): Peers {
  const peer = (binding: ObjectBinding, name: string) =>
    new Proxy(
      {},
      {
        get:
          (_, method: string) =>
          (...args: unknown[]) =>
            ask(binding, name, method, args),
      },
    ) as never;
  return {
    outbox: (name) => peer("OUTBOX", name),
    directory: () => peer("DIRECTORY", DIRECTORY),
    oldDirectory: (name) => peer("DIRECTORY", name),
  };
}

export function peersOf(env: Env): Peers {
  return peersThrough((binding, name, method, args) =>
    callObject<Answering, unknown>(env, binding, name, (stub) => stub.ask(name, method, args)),
  );
}

/** Calls a method that `ask` names. */
export function answer(target: object, method: string, args: unknown[]): unknown {
  return Reflect.apply(Reflect.get(target, method), target, args);
}

/** The outboxes that these destinations and their backends have used, or that all have, in the order of their names. */
export async function outboxesOf(peers: Peers, ...destinations: string[]): Promise<string[]> {
  const chosen = (await peers.directory().survey()).filter(
    ({ name, backendOf }) => destinations.length === 0 || destinations.some((one) => one === name || one === backendOf),
  );
  return chosen.flatMap(({ outboxes }) => outboxes).sort();
}
