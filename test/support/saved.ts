// What is in each data directory of test/fixtures/saved.
import { ADMINISTERED } from "../../scripts/bench/administered.ts";
import type { PlainSeries } from "./remote-write.ts";

export const SAVED = {
  token: "saved-tenant-0123456789abcdef",
  /** Samples have the values 1 to `samples`. */
  samples: 60,
  /** The value of the sample that is a dead letter. */
  refused: 1000,
  bundleId: "5a4ed000-1111-4222-8333-444444444444",
};

export const REGISTRATION = {
  clientId: "c11e4700-1111-4222-8333-444444444444",
  systemUUID: "saved-system",
  timestamp: "2026-01-01T00:00:00Z",
};

export function savedSeries(first: number, count: number): PlainSeries[] {
  return Array.from({ length: count }, (_, index) => ({
    labels: { __name__: "saved", series: String((first + index) % 20) },
    samples: [
      { value: first + index, timestamp: Date.UTC(2026, 0, 1) + (first === SAVED.refused ? 0 : first + index) },
    ],
  }));
}

export function savedConfig(url: string, suse: object = {}) {
  return {
    ...ADMINISTERED,
    tenants: [{ name: "plant", token: SAVED.token, limits: { active_series: 1000 } }],
    remote_write: [{ name: "central", url, queue_config: { max_samples_per_send: 5, max_backoff: "1s" } }],
    federate: { enabled: true, ttl: "100y" },
    suse,
  };
}
