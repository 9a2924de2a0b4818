import { expect, onTestFinished } from "vitest";
import { destinationWith, SimulatedRelay } from "./relay.ts";

export const EVERY = { after: { queue: 0, id: 0 }, limit: 1000 };

export const refusing = (bad) => (request) => ({ status: request.samples.some(bad) ? 400 : 204 });

/** A simulated relay for one test, which fails if any of Cloudflare's limits was passed. */
export function startSimulated(mode, destinations = [{}], seed = 1) {
  const relay = new SimulatedRelay(seed, mode, ...destinations.map(destinationWith));
  onTestFinished(() => {
    relay.platform.close();
    expect([...relay.platform.violations]).toEqual([]);
  });
  return relay;
}
