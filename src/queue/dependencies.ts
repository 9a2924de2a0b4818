import { type FaultFields, logFault } from "../observe/log.ts";
import type { Relay } from "../runtime/relay.ts";
import { allTenants } from "../tenants/auth/tenants.ts";
import { keepTenantsFresh } from "../tenants/roster/copy.ts";
import { type Clock, systemClock } from "./clock.ts";
import { type Destination, destinationsOf } from "./destination.ts";
import { type Home, homeOf } from "./home.ts";
import { type Peers, peersOf } from "./peers.ts";

/** All that an outbox or the directory knows of the world beyond its own storage. */
export interface Dependencies {
  clock: Clock;
  peers: Peers;
  home: Home;
  destinations: ReadonlyMap<string, Destination>;
  /** `storage.max_bytes`, and how many tenants share it. */
  storage: { maxBytes: number; tenants: number };
  log(event: string, fields: FaultFields): void;
}

export function dependenciesOf(relay: Relay): Dependencies {
  const { config, env } = relay;
  const storage = {
    maxBytes: config.storage.max_bytes ?? Number.POSITIVE_INFINITY,
    get tenants() {
      if (config.storage.max_bytes === undefined) return 1;
      void keepTenantsFresh(relay);
      return allTenants(relay).length;
    },
  };
  const destinations = destinationsOf(config);
  return { clock: systemClock, peers: peersOf(env), home: homeOf(env), destinations, storage, log: logFault };
}
