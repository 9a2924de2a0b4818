import { utf8 } from "../model/bytes.ts";
import { checksumOf } from "../storage/checksum.ts";
import type { QueueName } from "../storage/outbox/schema.ts";
import { sharesOverlap } from "./backends.ts";

/** The Durable Object's name: changing its form strands every backlog. */
export function outboxName(destination: string, index: number): string {
  return `${index}/${destination}`;
}

export function addressOf(outbox: string): { destination: string; index: number } {
  return { destination: outbox.slice(outbox.indexOf("/") + 1), index: Number.parseInt(outbox, 10) };
}

/** Where a queue is. A tenant's partitions go to neighbouring outboxes. Stored queues depend on this rule. */
export function outboxOf(destination: string, { tenant, partition }: QueueName, outboxes: number): string {
  return outboxName(destination, outboxes === 1 ? 0 : (checksumOf(utf8(tenant)) + partition) % outboxes);
}

/** Whether two queues of one tenant may hold samples of the same series. */
export function overlap(a: QueueName, b: QueueName, shareOfA?: string, shareOfB?: string): boolean {
  return (a.partitions !== b.partitions || a.partition === b.partition) && sharesOverlap(shareOfA, shareOfB);
}
