/** Which outbox. A change of `partitions` makes new outboxes, so that each holds series of one layout only. */
export interface Address {
  destination: string;
  tenant: string;
  partition: number;
  partitions: number;
}

/** The Durable Object's name: changing its form strands every backlog. */
export function outboxName({ destination, tenant, partition, partitions }: Address): string {
  return JSON.stringify([destination, tenant, partition, partitions]);
}

export function addressOf(name: string): Address {
  const [destination, tenant, partition, partitions] = JSON.parse(name) as [string, string, number, number];
  return { destination, tenant, partition, partitions };
}

/** Whether two outboxes of one directory may hold samples of the same series. */
export function areSiblings(a: Address, b: Address): boolean {
  return a.tenant === b.tenant && (a.destination !== b.destination || a.partitions !== b.partitions);
}
