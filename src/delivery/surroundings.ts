import { type FaultFields, logFault } from "../observe/log.ts";
import type { Relay } from "../runtime/relay.ts";
import { type Clock, systemClock } from "./clock.ts";
import { type Destination, destinationsOf, fingerprintOf } from "./destination.ts";
import { type Peers, peersOf } from "./peers.ts";

/** All that an outbox or a directory knows of the world beyond its own storage. */
export interface Surroundings {
  clock: Clock;
  peers: Peers;
  destinations: ReadonlyMap<string, Destination>;
  fingerprint: number;
  log(event: string, fields: FaultFields): void;
}

export function surroundingsOf({ env, config }: Relay): Surroundings {
  const settings = { destinations: destinationsOf(config), fingerprint: fingerprintOf(config) };
  return { ...settings, clock: systemClock, peers: peersOf(env), log: logFault };
}
