import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { build } from "esbuild";
import { describe, expect, test, vi } from "vitest";
import { scratchFolder } from "../support/relay.ts";

const SCHEDULES = Number(process.env.SCHEDULES ?? 2000);
const PER_TEST = 250;

vi.setConfig({ testTimeout: 300_000 });

/** Bundled, so that a mutant is the real source with one passage replaced. */
async function loadSimulation(mutation?: { file: string; from: string; to: string }) {
  const outfile = join(scratchFolder(), "simulation.mjs");
  const sqlJs = pathToFileURL(createRequire(import.meta.url).resolve("sql.js")).href;
  const setup = (bundler) => {
    bundler.onResolve({ filter: /^sql\.js$/ }, () => ({ path: sqlJs, external: true }));
    if (!mutation) return;
    bundler.onLoad({ filter: new RegExp(`delivery.outbox.${mutation.file}$`) }, ({ path }) => {
      const source = readFileSync(path, "utf8");
      if (!source.includes(mutation.from)) throw new Error(`${path} no longer has: ${mutation.from}`);
      return { contents: source.replace(mutation.from, mutation.to), loader: "ts" };
    });
  };
  const entryPoints = ["test/queue/simulation/schedule.ts"];
  await build({
    entryPoints,
    outfile,
    bundle: true,
    format: "esm",
    platform: "node",
    plugins: [{ name: "mutate", setup }],
  });
  const { runSchedule } = await import(pathToFileURL(outfile).href);
  return async (first: number, count: number) => {
    for (let seed = first; seed < first + count; seed++) await runSchedule(seed);
  };
}

describe("the six rules hold through crashes, storage errors, new settings and every answer", async () => {
  const simulate = await loadSimulation();
  const firstSeeds = Array.from({ length: Math.ceil(SCHEDULES / PER_TEST) }, (_, index) => index * PER_TEST);
  test.each(firstSeeds)(`in ${PER_TEST} schedules from seed %i`, async (first) => {
    await expect(simulate(first, PER_TEST)).resolves.toBeUndefined();
  });
});

test.each([
  {
    fault: "deletes before it sends",
    rule: "a promise",
    file: "lane.ts",
    from: "const result = await this.#send(parts);",
    // It keeps its books, and tries again from memory for as long as it lives.
    to: `this.#commit(this.#past(end), (draft, round) => {
        const units = parts.reduce((sum, { payload }) => sum + payload.units, 0);
        this.#context.queue.settle(draft, round, units);
        draft.delivered += units;
      });
      let result = await this.#send(parts);
      while ("setback" in result && result.setback.status !== 403) result = await this.#send(parts);
      return;`,
  },
  {
    fault: "sends two batches of one series at once",
    rule: "order",
    file: "parts.ts",
    from: ": this.#shard(payload);",
    to: ": Array.from({ length: this.#lanes }, (_, lane) => (lane === entry.id % this.#lanes ? payload : undefined));",
  },
  {
    fault: "does not wait for the outboxes of an earlier number of partitions",
    rule: "order",
    file: "membership.ts",
    from: "if (siblings.length === 0) return NEVER;",
    to: "return NEVER;",
  },
])("the simulation catches an outbox that $fault", async ({ rule, ...mutation }) => {
  const simulate = await loadSimulation(mutation);
  await expect(simulate(0, 2000)).rejects.toThrow(`broke the rule "${rule}"`);
});
