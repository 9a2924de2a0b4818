import { DurableObject } from "cloudflare:workers";
import { type Findings, type Watch, WatchBoard, type WatchBoardApi } from "../../inspect/watch/watch-board.ts";
import type { Env } from "../../runtime/env.ts";

export class Watches extends DurableObject<Env> implements WatchBoardApi {
  readonly #board = new WatchBoard(Date.now);

  open(watch: Watch, isolate: string) {
    return this.#board.open(watch, isolate);
  }

  poll(isolate: string) {
    return this.#board.poll(isolate);
  }

  report(id: string, findings: Findings) {
    this.#board.report(id, findings);
  }

  take(id: string) {
    return this.#board.take(id);
  }
}
