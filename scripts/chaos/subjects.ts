import { everyItem } from "../../src/client/paging.ts";
import { decodeWrite, V1, V2 } from "../../test/support/remote-write.ts";
import { ADMINISTERED, adminOf } from "../bench/administered.ts";
import { authorization, startVmagent, TENANT } from "../bench/contender.ts";
import type { Endpoint } from "../bench/load.ts";
import { pointsOf } from "../rig/backends.ts";
import { freePort } from "../rig/ports.ts";
import { scratchFolder, startRelay } from "../rig/relay.ts";
import type { Unit } from "./record.ts";
import { SHAPES, type Shape } from "./senders.ts";
import type { Upstream } from "./upstream.ts";

/** A program as its senders and its operator see it. */
export interface View {
  senders: { shape: Shape; to: Endpoint }[];
  /** How many it has set aside, if it can do that. */
  deadLetters?(unit: Unit): Promise<number>;
  /** The samples in its dead letters and in the partly refused requests that it keeps. */
  keptSamples?(): Promise<Set<number>>;
}

/** A program that is to be killed. */
export interface Subject extends View {
  kill(): Promise<void>;
  start(): Promise<void>;
}

/** Both give up on a request, and so on an upstream that hangs, after this. */
const TIMEOUT = "2s";

/** This many tenants send often, and send reports too. The others are small sites. */
const BUSY = 3;

const metricsSenders = (endpoints: Endpoint[]) =>
  endpoints.map((to, index) => ({ shape: index < BUSY ? SHAPES.busy : SHAPES.site, to }));

export const SUBJECTS = {
  relay: (upstream: Upstream, sites: number) => relayIn("serve", upstream, sites),
  "relay-r2": (upstream: Upstream, sites: number) => relayIn("miniflare", upstream, sites),
  vmagent,
};

async function relayIn(home: "serve" | "miniflare", upstream: Upstream, sites: number): Promise<Subject> {
  const config = relayConfig(upstream, sites);
  const relay = await startRelay({ home, config });
  return { ...relayView(config, () => relay.url), kill: () => relay.kill(), start: () => relay.restart() };
}

export function relayConfig({ writeUrl, suseUrl }: Upstream, sites: number) {
  const tenants = Array.from({ length: BUSY + sites }, (_, index) => ({
    name: `tenant-${index}`,
    token: `${TENANT.token}-${index}`,
  }));
  const backoff = { min_backoff: "20ms", max_backoff: "1s" };
  // Sends are small and quick to come due, so that kills fall on merging, splitting and shards.
  const queue_config = { ...backoff, max_samples_per_send: 800, batch_send_deadline: "200ms", partitions: 2 };
  const protobuf_message = "io.prometheus.write.v2.Request";
  return {
    ...ADMINISTERED,
    tenants,
    remote_write: [{ url: writeUrl, remote_timeout: TIMEOUT, protobuf_message, queue_config }],
    suse: {
      upstream: { url: suseUrl, remote_timeout: TIMEOUT, flush: { interval: "500ms" }, queue_config: backoff },
    },
  };
}

/** `nextUrl` is asked for each request, so it may be a load balancer. */
export function relayView({ tenants }: ReturnType<typeof relayConfig>, nextUrl: () => string): View {
  const endpoints = tenants.map(({ token }) => ({
    get url() {
      return nextUrl();
    },
    authorization: `Bearer ${token}`,
  }));
  return {
    senders: [...metricsSenders(endpoints), ...endpoints.slice(0, BUSY).map((to) => ({ shape: SHAPES.reports, to }))],
    async deadLetters(unit) {
      const { destinations } = await adminOf({ url: nextUrl() }).status();
      return destinations.find((destination) => destination.unit === unit)?.counters.deadLetters ?? 0;
    },
    async keptSamples() {
      const admin = adminOf({ url: nextUrl() });
      const kept = new Set<number>();
      for await (const { id, format } of everyItem((cursor) => admin.listDeadLetters({ cursor }))) {
        if (format !== V1 && format !== V2) continue;
        const { series } = decodeWrite(format, await admin.downloadDeadLetter({ id }));
        for (const { value } of pointsOf(series)) kept.add(value);
      }
      return kept;
    },
  };
}

async function vmagent({ writeUrl }: Upstream, sites: number): Promise<Subject> {
  const address = `127.0.0.1:${await freePort()}`;
  const folder = scratchFolder();
  // It cannot halve a request that is too large, so it is told the upstream's bound.
  const flags = [
    `-remoteWrite.sendTimeout=${TIMEOUT}`,
    "-remoteWrite.flushInterval=200ms",
    "-remoteWrite.maxRowsPerBlock=600",
  ];
  let program = await startVmagent(address, writeUrl, folder, flags);
  return {
    senders: metricsSenders(Array(BUSY + sites).fill({ url: `http://${address}`, authorization })),
    kill: () => program.stop("SIGKILL"),
    async start() {
      program = await startVmagent(address, writeUrl, folder, flags);
    },
  };
}
