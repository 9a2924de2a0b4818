import { addressOf, outboxName } from "../queue/address.ts";

/** A dead letter or an entry of an outbox. As a cursor it means "after this one", and 0 is the outbox's start. */
export interface Place {
  outbox: string;
  id: number;
  /** In a cursor: the outbox's last dead letter when the work on it began. */
  through?: number;
}

const PLACE = /^([^~]+)~([^~]+)~(\d{1,2})~(\d{1,2})~(\d{1,15})(?:~(\d{1,15}))?$/;

export function writePlace({ outbox, id, through }: Place): string {
  const { destination, tenant, partition, partitions } = addressOf(outbox);
  return [destination, tenant, partition, partitions, id, ...(through === undefined ? [] : [through])].join("~");
}

export function readPlace(text: string): Place | undefined {
  const [, destination, tenant, partition, partitions, id, through] = PLACE.exec(text) ?? [];
  if (!destination || !tenant) return undefined;
  const outbox = outboxName({ destination, tenant, partition: Number(partition), partitions: Number(partitions) });
  return { outbox, id: Number(id), through: through === undefined ? undefined : Number(through) };
}
