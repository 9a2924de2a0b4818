import { DurableObject } from "cloudflare:workers";
import { type Ask, CardinalityBoard, type CardinalityBoardApi } from "../../inspect/cardinality/board.ts";
import type { Sketch } from "../../inspect/cardinality/sketch.ts";
import { type Findings, type Watch, WatchBoard, type WatchBoardApi } from "../../inspect/watch/watch-board.ts";
import type { Env } from "../../runtime/env.ts";

export class Watches extends DurableObject<Env> implements WatchBoardApi, CardinalityBoardApi {
  readonly #board = new WatchBoard(Date.now);
  readonly #counts = new CardinalityBoard(Date.now);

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

  askForCounts(ask: Ask, isolate: string) {
    return this.#counts.askForCounts(ask, isolate);
  }

  countsWanted(isolate: string) {
    return this.#counts.countsWanted(isolate);
  }

  reportCounts(tenant: string, sketch: Sketch) {
    this.#counts.reportCounts(tenant, sketch);
  }

  reportedCounts(tenant: string) {
    return this.#counts.reportedCounts(tenant);
  }
}
