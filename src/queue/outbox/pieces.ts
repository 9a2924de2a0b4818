import type { Payload } from "../../model/payload.ts";
import type { Sender } from "../sender.ts";
import { isUnfit } from "./unfit.ts";

/** The pieces of one payload. Only the halves along the latest path are kept, which is at most twice the whole. */
export class Pieces {
  readonly whole: Payload;
  readonly #sender: Sender;
  readonly #halves = new Map<string, [Payload, Payload] | undefined>();

  constructor(sender: Sender, whole: Payload) {
    this.#sender = sender;
    this.whole = whole;
  }

  at(path: string): Payload {
    if (path === "") return this.whole;
    const piece = this.#halvesOf(path.slice(0, -1))?.[Number(path.at(-1))];
    if (!piece) throw new Error("a payload no longer divides as it did when its send began");
    return piece;
  }

  canHalve(path: string): boolean {
    try {
      return this.#halvesOf(path) !== undefined;
    } catch (error) {
      if (isUnfit(error)) return false;
      throw error;
    }
  }

  #halvesOf(path: string): [Payload, Payload] | undefined {
    if (!this.#halves.has(path)) {
      for (const kept of this.#halves.keys()) if (!path.startsWith(kept)) this.#halves.delete(kept);
      this.#halves.set(path, this.#sender.halve(this.at(path)));
    }
    return this.#halves.get(path);
  }
}
