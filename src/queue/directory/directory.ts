import { entryOf } from "../../model/entry-of.ts";
import { DirectoryStore, type PartialWrite } from "../../storage/directory-store.ts";
import type { Sql } from "../../storage/sql.ts";
import { addressOf } from "../address.ts";
import type { Dependencies } from "../dependencies.ts";
import { removedDestination } from "../destination.ts";
import type { DestinationSurvey, DirectoryApi, Lease, Summary } from "../messages.ts";
import { Coordinator } from "./coordinator.ts";
import { sum } from "./shares.ts";
import { upgrade } from "./upgrade.ts";

/** Knows every outbox and every pause, and gives out leases. No request waits for it. */
export class Directory implements DirectoryApi {
  readonly #store: DirectoryStore;
  readonly #coordinators = new Map<string, Coordinator>();
  #upgrading: Promise<void> | undefined;

  constructor(
    sql: Sql,
    private readonly dependencies: Dependencies,
  ) {
    this.#store = new DirectoryStore(sql);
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
    await (maxBytes < Number.POSITIVE_INFINITY ? this.#refreshAll() : coordinator.refresh());
    const usedOf = ({ bytes }: Summary) => bytes.waiting + bytes.dead;
    const used = sum(this.#summaries().map((member) => usedOf(member.summary)));
    const lease = coordinator.grant(outbox, this.#store.pausedTenants(destination), maxBytes - used);
    return { ...lease, otherBytes: Math.max(0, used - usedOf(summary)) };
  }

  async survey(): Promise<DestinationSurvey[]> {
    await this.#upgraded();
    const names = new Set([...this.dependencies.destinations.keys(), ...this.#coordinators.keys()]);
    return [...names].map((name) => ({
      name,
      outboxes: this.#coordinatorOf(name).outboxes,
      pausedTenants: this.#store.pausedTenants(name),
      partialWrite: this.#store.partialWrite(name),
    }));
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
    if (!paused) await this.#coordinatorOf(destination).refresh(true);
    this.#store.setPaused(destination, tenant, paused);
    await this.wake(destination);
  }

  wake(destination: string): Promise<void> {
    return this.#coordinatorOf(destination).wakeAll();
  }

  notePartialWrite(destination: string, write: PartialWrite): void {
    this.#store.setPartialWrite(destination, write);
  }

  #coordinatorOf(name: string): Coordinator {
    const destination = () => this.dependencies.destinations.get(name) ?? removedDestination(name);
    return entryOf(this.#coordinators, name, () => new Coordinator(destination(), this.dependencies));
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

  async #refreshAll(all = false): Promise<void> {
    await Promise.all([...this.#coordinators.values()].map((coordinator) => coordinator.refresh(all)));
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
