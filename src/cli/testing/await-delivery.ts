import { setTimeout as sleep } from "node:timers/promises";
import { everyStep, type QueueStatus } from "../../client/index.ts";
import { belongsTo } from "../../model/backends.ts";
import { CommandError, EXIT } from "../exit.ts";
import type { TestSession } from "./test-run.ts";

const POLL_MS = 250;

export async function queuesOf({ client, tenant }: TestSession) {
  const { now, queues } = await client.status({ tenant: tenant.name, limit: 1000 });
  return {
    now,
    queues: queues.filter(({ destination }) => tenant.destinations.some((name) => belongsTo(destination, name))),
  };
}

/**
 * Waits until the tenant's queues have sent all that they hold now, and have made no dead letter since `before`. A
 * proxied destination has answered already.
 */
export async function awaitDelivery(session: TestSession, before: QueueStatus[], timeoutMs: number, check: () => void) {
  const { client, tenant } = session;
  const deadline = Date.now() + timeoutMs;
  let { now: acceptedBy, queues } = await queuesOf(session);
  const isBehind = ({ oldestAt }: QueueStatus) => oldestAt !== undefined && oldestAt <= acceptedBy;
  for (const { destination } of queues.filter(isBehind)) {
    await everyStep((cursor) => client.flush({ destination, tenant: tenant.name, cursor }));
  }
  for (let behind = queues.find(isBehind); behind; behind = queues.find(isBehind)) {
    if (behind.state === "no_upstream" || Date.now() >= deadline) {
      throw failure(behind, `has not sent the test data (its state is ${behind.state})`);
    }
    await sleep(POLL_MS);
    check();
    ({ queues } = await queuesOf(session));
  }
  const refused = queues.find((queue) => setAside(queue) > setAside(before.find(sameAs(queue))));
  if (refused) throw failure(refused, "made a dead letter");
}

function sameAs(queue: QueueStatus) {
  return ({ destination }: QueueStatus) => destination === queue.destination;
}

function setAside(queue: QueueStatus | undefined): number {
  return queue ? queue.counters.deadLetters + queue.counters.discarded : 0;
}

function failure({ destination, lastError }: QueueStatus, what: string): CommandError {
  const cause = lastError ? `: ${lastError.status || "no answer"}, ${lastError.reason}` : "";
  return new CommandError(`the queue for "${destination}" ${what}${cause}`, EXIT.failed);
}
