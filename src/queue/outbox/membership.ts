import { NEVER } from "../clock.ts";
import type { OutboxReport } from "../protocol.ts";
import type { Surroundings } from "../surroundings.ts";
import type { Queue } from "./queue.ts";

/** An outbox's place in its directory, and among the siblings that may hold samples of the same series. */
export class Membership {
  readonly #queue: Queue;
  readonly #world: Surroundings;
  #entering: Promise<void> | undefined;
  #meetings = 0;

  constructor(queue: Queue, world: Surroundings) {
    this.#queue = queue;
    this.#world = world;
  }

  /** Returns once the directory and every sibling know of this outbox. */
  async enter(): Promise<void> {
    while (this.#queue.state.listing !== "active") {
      this.#entering ??= this.#introduce().finally(() => {
        this.#entering = undefined;
      });
      await this.#entering;
    }
  }

  /** A directory asks only active outboxes for news, and would else list for ever one whose leaving it missed. */
  async reappear(): Promise<void> {
    if (this.#queue.state.listing === "active") return;
    this.#queue.update((draft) => {
      draft.listing = "entering";
    });
    await this.tell(this.#queue.destination);
  }

  /** If the directory does not hear of this, it only goes on asking for reports. */
  async retire(): Promise<void> {
    this.#queue.update((draft) => {
      draft.listing = "idle";
      draft.siblings = [];
    });
    await this.tell(this.#queue.destination);
  }

  async tell(destination: string): Promise<void> {
    await this.#world.peers.directory(destination, (directory) => directory.file(destination, this.#queue.report()));
  }

  meet(sibling: string): void {
    this.#meetings++;
    this.#queue.update((draft) => {
      draft.siblings = [...new Set([...draft.siblings, sibling])];
    });
  }

  /** Entries accepted by the time returned are older than any that a sibling holds, or will. */
  async clearance(): Promise<number> {
    const { siblings, touchedAt } = this.#queue.state;
    if (siblings.length === 0) return NEVER;
    const meetings = this.#meetings;
    const reports = await this.#promptSiblings("follow");
    const gone = reports.filter((report) => this.#isGone(report)).map(({ outbox }) => outbox);
    // One that said it was idle may have come back since.
    if (gone.length > 0 && meetings === this.#meetings) {
      this.#queue.update((draft) => {
        draft.siblings = draft.siblings.filter((sibling) => !gone.includes(sibling));
      });
    }
    const heads = reports.flatMap(({ outbox, head }) => (head && !gone.includes(outbox) ? head.at : []));
    return Math.min(touchedAt, ...heads);
  }

  /** Tells siblings that what they were waiting for may have gone. */
  async yieldToSiblings(): Promise<void> {
    await this.#promptSiblings("look");
  }

  #promptSiblings(prompt: "follow" | "look"): Promise<OutboxReport[]> {
    const ask = (name: string) => this.#world.peers.outbox(name, (outbox) => outbox.prompt(name, prompt));
    return Promise.all(this.#queue.state.siblings.map(ask));
  }

  /** One that was left with a removed destination may yet be moved here, and so still counts. */
  #isGone({ active, destination }: OutboxReport): boolean {
    return !active || (destination !== this.#queue.destination && this.#world.destinations.has(destination));
  }

  async #introduce(): Promise<void> {
    const queue = this.#queue;
    const { peers } = this.#world;
    queue.update((draft) => {
      draft.listing = "entering";
      queue.stamp(draft);
    });
    const report = queue.report();
    const siblings = await peers.directory(report.destination, (directory) => directory.enter(report));
    await Promise.all(siblings.map((name) => peers.outbox(name, (sibling) => sibling.meet(name, report.outbox))));
    if (queue.destination !== report.destination || queue.state.listing !== "entering") return;
    queue.update((draft) => {
      draft.listing = "active";
      draft.siblings = [...new Set([...draft.siblings, ...siblings])];
    });
  }
}
