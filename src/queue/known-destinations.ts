import type { Relay } from "../runtime/relay.ts";
import { destinationsOf } from "./destination.ts";
import { peersOf } from "./peers.ts";

/** The configured destinations in their order, then the others that have ever had an outbox. */
export async function knownDestinations({ config, env }: Relay): Promise<string[]> {
  const catalogued = await peersOf(env).catalogue((catalogue) => catalogue.destinations());
  return [...new Set([...destinationsOf(config).keys(), ...catalogued])];
}
