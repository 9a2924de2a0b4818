import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { build } from "esbuild";
import { describe, expect, test, vi } from "vitest";
import { scratchFolder } from "../support/relay.ts";

const SCHEDULES = Number(process.env.SCHEDULES ?? 1000);
const PER_TEST = 250;
const UPLINK_PART = 0.08;

vi.setConfig({ testTimeout: 300_000 });

/** Bundled, so that a mutant is the real source with one passage replaced. */
async function loadSimulation(mutation?: { file: string; from: string; to: string }) {
  const outfile = join(scratchFolder(), "simulation.mjs");
  const sqlJs = pathToFileURL(createRequire(import.meta.url).resolve("sql.js")).href;
  const setup = (bundler) => {
    bundler.onResolve({ filter: /^sql\.js$/ }, () => ({ path: sqlJs, external: true }));
    if (!mutation) return;
    bundler.onLoad({ filter: new RegExp(`queue.outbox.${mutation.file}$`) }, ({ path }) => {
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
  return async (first: number, count: number, uplink = false) => {
    for (let seed = first; seed < first + count; seed++) await runSchedule(seed, uplink);
  };
}

describe("in one process and under Cloudflare's rules, the six rules hold through crashes, storage errors, new settings and every answer", async () => {
  const simulate = await loadSimulation();
  const firstSeeds = Array.from({ length: Math.ceil(SCHEDULES / PER_TEST) }, (_, index) => index * PER_TEST);
  test.each(firstSeeds)(`in ${PER_TEST} schedules from seed %i`, async (first) => {
    await expect(simulate(first, PER_TEST)).resolves.toBeUndefined();
  });
  test("with backends that change, a standby and a limit on bytes", async () => {
    // Databases are reused, which changes where faults fall. A simulation of its own is the same when run alone.
    const alone = await loadSimulation();
    await expect(alone(0, SCHEDULES * UPLINK_PART, true)).resolves.toBeUndefined();
  });
});

test.each([
  {
    fault: "deletes before it sends",
    rule: "a promise",
    file: "round-sender.ts",
    from: "const sent = await this.#sender.send(loaded, limit.units);",
    // It keeps its counters, and tries again from memory for as long as it lives.
    to: `const payload = this.#slices.payloadOf(narrowed, index, parts);
      const taken = { verdict: "delivered", status: 204, reason: "", elapsedMs: 0, retryAfterMs: 0, filtered: {}, payload };
      if (payload && payload.units <= limit.units) {
        await this.#sender.settle(loaded, taken, []);
        store.commit();
        for (let tries = 0; tries < 50 && (await this.#sender.send(loaded)).verdict === "retry"; tries++);
        return;
      }
      const sent = await this.#sender.send(loaded, limit.units);`,
  },
  {
    fault: "sends two batches of one series at once",
    rule: "order",
    file: "slices.ts",
    from: ": this.#shard(payload);",
    to: ": Array.from(round.shards, (_, shard) => (shard === entry.id % round.shards.length ? payload : undefined));",
  },
  {
    fault: "does not wait for the queues of an earlier number of partitions",
    rule: "order",
    file: "planner.ts",
    from: "return clearance;",
    to: "return NEVER;",
  },
])("the simulation catches an outbox that $fault", async ({ rule, ...mutation }) => {
  const simulate = await loadSimulation(mutation);
  // A backend that refuses what comes out of order makes the same fault break another rule first.
  let broken = "";
  for (let seed = 0; seed < 1000 && !broken.includes(`broke the rule "${rule}"`); seed++) {
    broken = await simulate(seed, 1).then(() => "", String);
  }
  expect(broken).toContain(`broke the rule "${rule}"`);
});
