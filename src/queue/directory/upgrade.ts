import { groupBy } from "../../model/entry-of.ts";
import { type DirectoryStore, EVERY_TENANT } from "../../storage/directory-store.ts";
import { CATALOGUE, directoryNameOf } from "../../storage/outbox/format-1.ts";
import { outboxOf } from "../address.ts";
import type { Dependencies } from "../dependencies.ts";

/** Takes over the pauses of format 1, and has a queue made for each of its outboxes, which then fetches the data. */
export async function upgrade(store: DirectoryStore, { peers, home }: Dependencies, list: (outbox: string) => void) {
  for (const destination of await peers.oldDirectory(CATALOGUE).catalogue()) {
    const { paused, listings } = await peers.oldDirectory(directoryNameOf(destination)).listings();
    if (paused) store.setPaused(destination, EVERY_TENANT, true);
    for (const [outbox, own] of groupBy(listings, (listing) => outboxOf(destination, listing, home.outboxes))) {
      list(outbox);
      const adoptions = own.map((listing) => ({ ...listing, queue: 0 }));
      await peers.outbox(outbox).adopt(adoptions, false);
    }
  }
}
