import { addressOf, outboxName } from "../../delivery/address.ts";

/** An entry of a SUSE outbox. As a cursor it means "after this one", and entry 0 is the outbox's start. */
export interface Place {
  outbox: string;
  entry: number;
}

const REPORT_ID = /^(suse|suse-test)~([\w.-]+)~(\d{1,15})$/;

export function reportId({ outbox, entry }: Place): string {
  const { destination, tenant } = addressOf(outbox);
  return [destination, tenant, entry].join("~");
}

export function placeOf(id: string): Place | undefined {
  const [, destination, tenant, entry] = REPORT_ID.exec(id) ?? [];
  if (!destination || !tenant) return undefined;
  return { outbox: outboxName({ destination, tenant, partition: 0, partitions: 1 }), entry: Number(entry) };
}
