import { discardBacklog, flush, moveBacklog, pause, resume } from "../api/destinations.ts";
import type { Step } from "../api/fields.ts";
import type { Route } from "../http/route.ts";
import { RelayError } from "../model/error.ts";
import { printable } from "../model/text.ts";
import { type Destination, destinationsOf, kindOf } from "../queue/destination.ts";
import { knownDestinations } from "../queue/known-destinations.ts";
import { peersOf } from "../queue/peers.ts";
import type { OutboxApi } from "../queue/protocol.ts";
import type { Remote } from "../runtime/call-object.ts";
import type { Relay } from "../runtime/relay.ts";
import { adminRoute } from "./route.ts";

const OUTBOXES_PER_STEP = 32;

interface Queues {
  destination: string;
  tenant?: string;
  /** The name of the last outbox that was dealt with. */
  cursor?: string;
}

export const destinationRoutes: Route[] = [
  adminRoute(pause, ({ destination }, { relay }) => {
    if (configured(relay, destination).mode === "proxy") {
      throw new RelayError(
        "conflict",
        `"${destination}" is proxied, and has no queue to hold its data: set mode: staged`,
      );
    }
    return setPaused(relay, destination, true);
  }),

  adminRoute(resume, ({ destination }, { relay }) => setPaused(relay, configured(relay, destination).name, false)),

  adminRoute(flush, (queues, { relay }) => {
    if (configured(relay, queues.destination).url === undefined) {
      throw new RelayError("conflict", "there is nowhere to send these reports: set suse.upstream.url in relay.yaml");
    }
    return eachOutbox(relay, queues, async (outbox, name) => ((await outbox.prompt(name, "flush")).head ? 1 : 0));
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
    return eachOutbox(relay, queues, (outbox) => outbox.moveBacklog(to), ["entries", "dead_letters"]);
  }),

  adminRoute(discardBacklog, async (queues, { relay }) => {
    await requireRemoved(relay, queues.destination);
    return eachOutbox(relay, queues, (outbox) => outbox.discardBacklog());
  }),
];

function configured({ config }: Relay, name: string): Destination {
  const destination = destinationsOf(config).get(name);
  if (destination) return destination;
  throw new RelayError("not_found", `no destination "${printable(name, 100)}" is configured: /admin/status lists them`);
}

async function requireRemoved(relay: Relay, name: string): Promise<void> {
  if (destinationsOf(relay.config).has(name)) {
    throw new RelayError("conflict", `"${name}" is still configured: remove it from relay.yaml first`);
  }
  if (!(await knownDestinations(relay)).includes(name)) {
    throw new RelayError("not_found", `no destination "${printable(name, 100)}" has ever had a backlog`);
  }
}

async function setPaused({ env }: Relay, destination: string, paused: boolean) {
  await peersOf(env).directory(destination, (directory) => directory.setPaused(destination, paused));
  return { destination, paused };
}

async function eachOutbox(
  { env }: Relay,
  { destination, tenant, cursor = "" }: Queues,
  act: (outbox: Remote<OutboxApi>, name: string) => Promise<number>,
  holding: ("entries" | "dead_letters")[] = ["entries"],
): Promise<Step> {
  const peers = peersOf(env);
  const lists = holding.map((what) => peers.directory(destination, (list) => list.holders(destination, what, tenant)));
  const left = [...new Set((await Promise.all(lists)).flat())].filter((name) => name > cursor).sort();
  const names = left.slice(0, OUTBOXES_PER_STEP);
  const amounts = await Promise.all(names.map((name) => peers.outbox(name, (outbox) => act(outbox, name))));
  const affected = amounts.reduce((sum, amount) => sum + amount, 0);
  return { affected, next: left.length > names.length ? names.at(-1) : undefined };
}
