import { setImmediate } from "node:timers/promises";

interface Timer {
  at: number;
  run(): void;
}

/** Time that passes only when nothing is left to do at present, so that a day's backoff takes milliseconds. */
export class Time {
  now = Date.UTC(2030, 0, 1);
  readonly #timers: Timer[] = [];

  get idle(): boolean {
    return this.#timers.length === 0;
  }

  after(ms: number, run: () => void): () => void {
    const timer = { at: this.now + Math.max(0, Math.ceil(ms)), run };
    this.#timers.splice(this.#timers.findLastIndex(({ at }) => at <= timer.at) + 1, 0, timer);
    return () => {
      const index = this.#timers.indexOf(timer);
      if (index >= 0) this.#timers.splice(index, 1);
    };
  }

  sleep(ms: number): Promise<void> {
    return new Promise((resolve) => this.after(ms, resolve));
  }

  /** Runs timers until `done`, for at most `ms`, and says whether it was done. */
  async runUntil(done: () => boolean, ms: number): Promise<boolean> {
    const end = this.now + ms;
    for (await setImmediate(); !done(); await setImmediate()) {
      const next = this.#timers[0];
      if (!next || next.at > end) {
        this.now = end;
        return false;
      }
      this.#timers.shift();
      this.now = next.at;
      next.run();
    }
    return true;
  }

  async pass(ms: number): Promise<void> {
    await this.runUntil(() => false, ms);
  }

  /** Lets time pass until `work` is over. */
  async finish<Result>(work: Promise<Result>): Promise<Result> {
    let over = false;
    void Promise.allSettled([work]).then(() => {
      over = true;
    });
    if (!(await this.runUntil(() => over, 86_400_000))) throw new Error("the work did not end within a day");
    return work;
  }
}
