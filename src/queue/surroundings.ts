import { type FaultFields, logFault } from "../observe/log.ts";
import type { Relay } from "../runtime/relay.ts";
import { type Clock, systemClock } from "./clock.ts";
import { type Destination, destinationsOf } from "./destination.ts";
import { fingerprintOf } from "./fingerprint.ts";
import { type Peers, peersOf } from "./peers.ts";

/** All that an outbox or a directory knows of the world beyond its own storage. */
export interface Surroundings {
  clock: Clock;
  peers: Peers;
  destinations: ReadonlyMap<string, Destination>;
  fingerprint: number;
  log(event: string, fields: FaultFields): void;
}

export function surroundingsOf(relay: Relay): Surroundings {
  const settings = { destinations: destinationsOf(relay.config), fingerprint: fingerprintOf(relay) };
  return { ...settings, clock: systemClock, peers: peersOf(relay.env), log: logFault };
}
