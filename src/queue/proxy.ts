import { entryOf } from "../model/entry-of.ts";
import { RelayError } from "../model/error.ts";
import { memoize } from "../model/memoize.ts";
import { stamp } from "../observe/count.ts";
import { queueSubject } from "../observe/stamps.ts";
import { sleep } from "./clock.ts";
import type { Dependencies } from "./dependencies.ts";
import type { Destination } from "./destination.ts";
import { type Exporter, mergeAll, type Outcome } from "./exporter.ts";
import type { QueueReport, QueueRequest } from "./messages.ts";
import { outboxesOf } from "./peers.ts";

type Needed = Pick<Dependencies, "peers" | "clock">;

const PATIENCE_MS = 2000;
const POLL_MS = 100;

/** By tenant, the outboxes with a backlog from when the destination was staged. They are asked once an isolate. */
const leftoversOf = memoize((_: Destination): { byTenant?: Map<string, Set<string>> } => ({}));

/** Sends a request straight on. It returns if the backend took all or a part of it, and else throws. */
export async function proxy(
  dependencies: Needed,
  destination: Destination,
  exporter: Exporter,
  { tenant, payloads }: QueueRequest,
): Promise<Outcome> {
  const { byTenant } = leftoversOf(destination);
  if (destination.ordered && (byTenant?.has(tenant) ?? true)) await awaitBacklog(dependencies, destination, tenant);
  const backend = destination.share ? destination : undefined;
  const outcome = await exporter.send(mergeAll(exporter, payloads), { proxied: true, backend });
  if (outcome.verdict === "delivered" || outcome.verdict === "partial") {
    stamp("proxied", queueSubject(destination.name, tenant));
    return outcome;
  }
  stamp("proxy_failed", destination.name, JSON.stringify({ status: outcome.status, reason: outcome.reason }));
  throw refusal(destination, outcome);
}

export function describeAnswer({ name }: Destination, { status, reason }: Pick<Outcome, "status" | "reason">): string {
  return `the destination "${name}" ${status === 0 ? "did not answer" : `answered ${status}`}${reason && `: ${reason}`}`;
}

function refusal(destination: Destination, { verdict, status, reason, retryAfterMs }: Outcome): RelayError {
  const answer = describeAnswer(destination, { status, reason });
  if (verdict === "too_large") return new RelayError("too_large", `${answer}; send smaller requests`);
  if (verdict === "refused") return new RelayError("invalid", answer);
  // The backend's words about the relay's credentials are for the operator, who has them in the log.
  const held = `${describeAnswer(destination, { status, reason: "" })}: the relay's url or credentials for it need correcting`;
  return new RelayError(
    "unavailable",
    `${verdict === "hold" ? held : answer}; nothing was stored, so send this again`,
    {
      retryAfterSeconds: retryAfterMs / 1000 || undefined,
    },
  );
}

/** Keeps a proxied request behind whatever its tenant had staged for the destination before the mode changed. */
async function awaitBacklog({ peers, clock }: Needed, destination: Destination, tenant: string): Promise<void> {
  const leftovers = leftoversOf(destination);
  leftovers.byTenant ??= await listLeftovers(peers, destination.backendOf ?? destination.name);
  let waited = 0;
  for (const outbox of leftovers.byTenant.get(tenant) ?? []) {
    for (; (await peers.outbox(outbox).report(tenant)).some(isWaiting); waited += POLL_MS) {
      if (waited >= PATIENCE_MS) {
        const cause = `the destination "${destination.name}" is now proxied, and what was staged for it goes first`;
        throw new RelayError("unavailable", `${cause}: send this again`);
      }
      await sleep(clock, POLL_MS);
    }
  }
  leftovers.byTenant.delete(tenant);
}

function isWaiting({ oldestAt }: QueueReport): boolean {
  return oldestAt !== undefined;
}

async function listLeftovers(peers: Needed["peers"], destination: string): Promise<Map<string, Set<string>>> {
  const byTenant = new Map<string, Set<string>>();
  for (const outbox of await outboxesOf(peers, destination)) {
    for (const { tenant } of (await peers.outbox(outbox).report()).filter(isWaiting)) {
      entryOf(byTenant, tenant, () => new Set()).add(outbox);
    }
  }
  return byTenant;
}
