import { destinationOfBackend } from "../../model/backends.ts";
import { entryOf } from "../../model/entry-of.ts";
import { DirectoryStore, type PartialWrite } from "../../storage/directory-store.ts";
import type { Sql } from "../../storage/sql.ts";
import type { FirstUrl } from "../../storage/standby-store.ts";
import { addressOf } from "../address.ts";
import type { Dependencies } from "../dependencies.ts";
import { findDestination, removedDestination } from "../destination.ts";
import type { DestinationSurvey, DirectoryApi, Lease, Summary } from "../messages.ts";
import { Coordinator } from "./coordinator.ts";
import { sum } from "./shares.ts";
import { Standbys } from "./standbys.ts";
import { upgrade } from "./upgrade.ts";

/** Knows every outbox and every pause, and gives out leases. No request waits for it. */
export class Directory implements DirectoryApi {
  readonly #store: DirectoryStore;
  readonly #standbys: Standbys;
  readonly #coordinators = new Map<string, Coordinator>();
  #upgrading: Promise<void> | undefined;

  constructor(
    sql: Sql,
    private readonly dependencies: Dependencies,
  ) {
    this.#store = new DirectoryStore(sql);
    this.#standbys = new Standbys(sql);
    for (const name of dependencies.destinations.keys()) this.#coordinatorOf(name);
    for (const outbox of this.#store.outboxes()) this.#coordinatorOf(addressOf(outbox).destination).add(outbox);
  }

  async start(): Promise<void> {
    await this.#upgraded();
    await this.#refreshAll();
  }

  async lease(outbox: string, summary: Summary): Promise<Lease> {
    await this.#upgraded();
    const { destination } = addressOf(outbox);
    const { maxBytes } = this.dependencies.storage;
    const coordinator = this.#list(outbox);
    coordinator.note(outbox, summary);
    const family = () => this.#familyOf(this.#ownerOf(destination));
    await this.#refreshAll(false, maxBytes < Number.POSITIVE_INFINITY ? undefined : family());
    const usedOf = ({ bytes }: Summary) => bytes.waiting + bytes.dead;
    const used = sum(this.#summaries().map((member) => usedOf(member.summary)));
    const siblings = family().filter((other) => other !== coordinator);
    const lease = coordinator.grant(outbox, this.#pausedTenants(destination), maxBytes - used, siblings);
    return { ...lease, otherBytes: Math.max(0, used - usedOf(summary)) };
  }

  async survey(): Promise<DestinationSurvey[]> {
    await this.#upgraded();
    const names = new Set([...this.dependencies.destinations.keys(), ...this.#coordinators.keys()]);
    return [...names].map((name) => {
      const { destination, outboxes } = this.#coordinatorOf(name);
      const hasStandby = destination.standbyAfterMs && destination.url && this.dependencies.destinations.has(name);
      return {
        ...{ name, backendOf: this.#ownerOf(name) === name ? undefined : this.#ownerOf(name), outboxes },
        pausedTenants: this.#pausedTenants(name),
        partialWrite: this.#store.partialWrite(name),
        firstUrl: hasStandby ? this.#standbys.recordOf(destination) : undefined,
      };
    });
  }

  async refusing(): Promise<Summary["refusing"]> {
    const refusing = () => this.#summaries().filter(({ summary }) => summary.refusing);
    await this.start();
    // One that is offered nothing would not otherwise hear that the others have made room.
    await Promise.allSettled(refusing().map(({ outbox }) => this.dependencies.peers.outbox(outbox).renew()));
    if (refusing().length > 0) await this.#refreshAll(true);
    const all = refusing().flatMap(({ summary }) => summary.refusing ?? []);
    return all.find(({ everyone }) => everyone) ?? all[0];
  }

  async setPaused(destination: string, tenant: string, paused: boolean): Promise<void> {
    await this.#upgraded();
    const family = this.#familyOf(destination);
    if (!paused) await this.#refreshAll(true, family);
    this.#store.setPaused(destination, tenant, paused);
    if (!paused) for (const member of family) this.#store.setPaused(member.destination.name, tenant, false);
    await this.wake(destination);
  }

  addPauses(pauses: [destination: string, tenant: string][]): void {
    for (const [destination, tenant] of pauses) this.#store.setPaused(destination, tenant, true);
  }

  async wake(destination: string): Promise<void> {
    await Promise.all(this.#familyOf(this.#ownerOf(destination)).map((coordinator) => coordinator.wakeAll()));
  }

  compareFirstUrl(destination: string, record: FirstUrl): FirstUrl {
    return this.#standbys.merge(this.#coordinatorOf(destination).destination, record);
  }

  notePartialWrite(destination: string, write: PartialWrite): void {
    this.#store.setPartialWrite(destination, write);
  }

  #coordinatorOf(name: string): Coordinator {
    const destination = () => findDestination(this.dependencies.destinations, name) ?? removedDestination(name);
    return entryOf(this.#coordinators, name, () => new Coordinator(destination(), this.dependencies));
  }

  /** The destination that a name belongs to, even if both have been removed. */
  #ownerOf(name: string): string {
    const configured = this.dependencies.destinations.get(name);
    return configured ? (configured.backendOf ?? name) : destinationOfBackend(name);
  }

  /** A destination and its backends, present and past. */
  #familyOf(owner: string): Coordinator[] {
    this.#coordinatorOf(owner);
    return [...this.#coordinators].flatMap(([name, one]) =>
      name === owner || this.#ownerOf(name) === owner ? one : [],
    );
  }

  /** A destination's pause holds for its backends too. */
  #pausedTenants(name: string): string[] {
    const names = [...new Set([name, this.#ownerOf(name)])];
    return [...new Set(names.flatMap((each) => this.#store.pausedTenants(each)))];
  }

  #list(outbox: string): Coordinator {
    const coordinator = this.#coordinatorOf(addressOf(outbox).destination);
    if (!coordinator.outboxes.includes(outbox)) this.#store.addOutbox(outbox);
    coordinator.add(outbox);
    return coordinator;
  }

  #summaries() {
    return [...this.#coordinators.values()].flatMap((coordinator) => coordinator.summaries);
  }

  async #refreshAll(all = false, coordinators = [...this.#coordinators.values()]): Promise<void> {
    await Promise.all(coordinators.map((coordinator) => coordinator.refresh(all)));
  }

  /** No outbox accepts or sends before it knows which data of format 1 must go first. */
  #upgraded(): Promise<void> {
    this.#upgrading ??= this.#upgrade().catch((error) => {
      this.#upgrading = undefined;
      throw error;
    });
    return this.#upgrading;
  }

  async #upgrade(): Promise<void> {
    if (this.#store.isUpgraded) return;
    await upgrade(this.#store, this.dependencies, (outbox) => this.#list(outbox));
    this.#store.noteUpgraded();
  }
}
