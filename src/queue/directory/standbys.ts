import { entryOf } from "../../model/entry-of.ts";
import type { Sql } from "../../storage/sql.ts";
import { type FirstUrl, StandbyStore } from "../../storage/standby-store.ts";
import type { Destination } from "../destination.ts";
import { mergeRecords, standbySince } from "../standby.ts";

/** The directory's records of the first urls. One is written only when failures begin or end, or the standby takes over. */
export class Standbys {
  readonly #records = new Map<string, FirstUrl>();
  #store: StandbyStore | undefined;

  constructor(private readonly sql: Sql) {}

  recordOf({ name }: Destination): FirstUrl {
    return entryOf(this.#records, name, () => this.#opened().read(name));
  }

  merge(destination: Destination, heard: FirstUrl): FirstUrl {
    const known = this.recordOf(destination);
    const merged = mergeRecords(known, heard);
    const isSame =
      known.failing?.since === merged.failing?.since &&
      standbySince(destination, known) === standbySince(destination, merged);
    if (!isSame) this.#opened().write(destination.name, merged);
    this.#records.set(destination.name, merged);
    return merged;
  }

  #opened(): StandbyStore {
    this.#store ??= new StandbyStore(this.sql);
    return this.#store;
  }
}
