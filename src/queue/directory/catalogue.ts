import { DirectoryStore } from "../../storage/directory-store.ts";
import type { Sql } from "../../storage/sql.ts";
import type { Peers } from "../peers.ts";
import type { CatalogueApi } from "../protocol.ts";

/** The list of directories, by which the backlog of a destination that is no longer configured can be found. */
export class Catalogue implements CatalogueApi {
  readonly #store: DirectoryStore<true>;
  readonly #peers: Peers;

  constructor(sql: Sql, peers: Peers) {
    this.#store = new DirectoryStore(sql);
    this.#peers = peers;
  }

  addDestination(name: string): void {
    this.#store.put(name, true);
  }

  destinations(): string[] {
    return this.#store.all().map(([name]) => name);
  }

  async notice(fingerprint: number): Promise<void> {
    if (this.#store.setting("fingerprint") === fingerprint) return;
    const rouse = (name: string) => this.#peers.directory(name, (directory) => directory.rouse(name));
    await Promise.all(this.destinations().map(rouse));
    this.#store.set("fingerprint", fingerprint);
  }
}
