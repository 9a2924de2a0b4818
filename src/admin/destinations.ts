import { discardBacklog, flush, moveBacklog, pause, resume, skipBacklog } from "../api/destinations.ts";
import type { Route } from "../http/route.ts";
import { groupBy } from "../model/entry-of.ts";
import { RelayError } from "../model/error.ts";
import { printable } from "../model/text.ts";
import { outboxOf } from "../queue/address.ts";
import { type Destination, destinationsOf, findDestination, kindOf } from "../queue/destination.ts";
import { homeOf } from "../queue/home.ts";
import type { QueueReport } from "../queue/messages.ts";
import { outboxesOf, peersOf } from "../queue/peers.ts";
import type { Relay } from "../runtime/relay.ts";
import { EVERY_TENANT } from "../storage/directory-store.ts";
import { requireTenant } from "./require-tenant.ts";
import { adminRoute } from "./route.ts";

const MOVED_PER_STEP = 64;
/** What has been moved or discarded is gone, so the next step needs no position. */
const MORE = "more";

interface Queues {
  destination: string;
  tenant?: string;
}

export const destinationRoutes: Route[] = [
  adminRoute(pause, async (queues, { relay }) => {
    const { name, mode } = await sending(relay, queues.destination);
    if (mode === "proxy") {
      throw new RelayError("conflict", `"${name}" is proxied, and has no queue to hold its data: set mode: staged`);
    }
    if (queues.tenant !== undefined) requireTenant(relay, queues.tenant);
    return setPaused(relay, queues, true);
  }),

  adminRoute(resume, async (queues, { relay }) => {
    const { backendOf } = await sending(relay, queues.destination);
    const survey = backendOf ? await peersOf(relay.env).directory().survey() : [];
    if (survey.find(({ name }) => name === backendOf)?.pausedTenants.includes(queues.tenant ?? EVERY_TENANT)) {
      throw new RelayError("conflict", `the pause is on all the backends of "${backendOf}": resume "${backendOf}"`);
    }
    return setPaused(relay, queues, false);
  }),

  adminRoute(flush, async ({ destination, tenant }, { relay }) => {
    if ((await sending(relay, destination)).url === undefined) {
      throw new RelayError("conflict", "there is nowhere to send these reports: set suse.upstream.url in relay.yaml");
    }
    const flushed = await eachOutbox(relay, destination, (name) => peersOf(relay.env).outbox(name).flush(tenant));
    return { affected: flushed.reduce((sum, queues) => sum + queues, 0) };
  }),

  adminRoute(moveBacklog, async ({ to, ...queues }, { relay }) => {
    await requireRemoved(relay, queues.destination);
    const target = configured(relay, to);
    if (target.kind !== kindOf(queues.destination) || target.mode !== "staged") {
      throw new RelayError(
        "conflict",
        `"${to}" cannot take this backlog: choose a staged destination of the same kind`,
      );
    }
    const holding = (await reportsOf(relay, queues)).filter(
      ({ oldestAt, dead, partial }) => oldestAt !== undefined || dead.count + partial.count > 0,
    );
    const moving = holding.slice(0, MOVED_PER_STEP);
    await move(relay, moving, to);
    const affected = moving.reduce((sum, { waiting }) => sum + waiting.units, 0);
    return { affected, next: holding.length > moving.length ? MORE : undefined };
  }),

  adminRoute(discardBacklog, async ({ destination, tenant }, { relay }) => {
    if (tenant === undefined || !destinationsOf(relay.config).has(destination))
      await requireRemoved(relay, destination);
    const steps = await eachOutbox(relay, destination, (name) => peersOf(relay.env).outbox(name).discard(tenant));
    const affected = steps.reduce((sum, { units }) => sum + units, 0);
    return { affected, next: steps.some(({ more }) => more) ? MORE : undefined };
  }),

  adminRoute(skipBacklog, async (queues, { relay }) => {
    await sending(relay, queues.destination);
    const waiting = (await reportsOf(relay, queues)).filter(({ oldestAt }) => oldestAt !== undefined);
    // Of a tenant's partitions, one that is failing is the one that is meant.
    const [first] = waiting.sort(
      (a, b) => Number(!a.failure) - Number(!b.failure) || Number(a.oldestAt) - Number(b.oldestAt),
    );
    if (!first) {
      const cause = `nothing of "${printable(queues.tenant, 100)}" waits for "${queues.destination}"`;
      throw new RelayError("not_found", `${cause}: /admin/status lists the queues`);
    }
    return { affected: await peersOf(relay.env).outbox(first.outbox).skip(first.id) };
  }),
];

function configured({ config }: Relay, name: string): Destination {
  const destination = destinationsOf(config).get(name);
  if (destination) return destination;
  throw new RelayError("not_found", `no destination "${printable(name, 100)}" is configured: /admin/status lists them`);
}

/** Also a backend that has left the list, since its backlog is still sent. */
async function sending(relay: Relay, name: string): Promise<Destination> {
  const destinations = destinationsOf(relay.config);
  const former = !destinations.has(name) && findDestination(destinations, name);
  return former && (await outboxesOf(peersOf(relay.env), name)).length > 0 ? former : configured(relay, name);
}

async function requireRemoved(relay: Relay, name: string): Promise<void> {
  if (destinationsOf(relay.config).has(name)) {
    throw new RelayError("conflict", `"${name}" is still configured: remove it from relay.yaml first`);
  }
  if ((await outboxesOf(peersOf(relay.env), name)).length === 0) {
    throw new RelayError("not_found", `no destination "${printable(name, 100)}" has ever had a backlog`);
  }
}

async function setPaused({ env }: Relay, { destination, tenant }: Queues, paused: boolean) {
  await peersOf(env)
    .directory()
    .setPaused(destination, tenant ?? EVERY_TENANT, paused);
  return { destination, tenant, paused };
}

async function eachOutbox<Result>({ env }: Relay, destination: string, act: (outbox: string) => Promise<Result>) {
  return Promise.all((await outboxesOf(peersOf(env), destination)).map(act));
}

async function reportsOf(relay: Relay, { destination, tenant }: Queues): Promise<(QueueReport & { outbox: string })[]> {
  const reports = await eachOutbox(relay, destination, async (outbox) =>
    (await peersOf(relay.env).outbox(outbox).report(tenant)).map((report) => ({ ...report, outbox })),
  );
  return reports.flat();
}

async function move({ env }: Relay, queues: (QueueReport & { outbox: string })[], to: string): Promise<void> {
  const peers = peersOf(env);
  const adoptions = queues.map(({ outbox, id, tenant, partition, partitions }) => ({
    outbox,
    queue: id,
    tenant,
    partition,
    partitions,
  }));
  const byTaker = groupBy(adoptions, (adoption) => outboxOf(to, adoption, homeOf(env).outboxes));
  await Promise.all([...byTaker].map(([taker, own]) => peers.outbox(taker).adopt(own, true)));
  await peers.directory().wake(to);
}
