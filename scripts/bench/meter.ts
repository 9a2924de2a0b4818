import { execFileSync } from "node:child_process";
import { copyFileSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";
import { workerdPath } from "../../src/cli/serve/workerd.ts";
import { OBJECT_CLASSES } from "../../src/model/bindings.ts";
import { freePort } from "../rig/ports.ts";
import { CLI, scratchFolder, startRelay } from "../rig/relay.ts";
import type { Used } from "./cost.ts";

/** Each reports its counters, and asks about watches, by itself. */
export const ISOLATES = 8;
/** An object that is called this often is taken to be active all the time, which is the most that it can cost. */
const BUSY_EVERY_MS = 10_000;

type ObjectReading = Partial<Used> & { binding: string; id: string; storedRows?: number };

export interface Reading {
  at: number;
  objects: ObjectReading[];
  logLines: number;
}

/** The relay under Miniflare, with R2, counting what Cloudflare would bill. */
export async function startMeteredRelay(config: object) {
  const isolatePorts = [];
  while (isolatePorts.length < ISOLATES - 1) isolatePorts.push(await freePort());
  // Under this load, Miniflare's older workerd can spin for ever in V8's garbage collector.
  const workerd = workerdPath();
  const relay = await startRelay({ home: "miniflare", workerd, bundle: await meteredBundle(config), isolatePorts });
  return {
    urls: [relay.url, ...isolatePorts.map((port) => `http://127.0.0.1:${port}`)],
    kill: relay.kill,
    async read(): Promise<Reading> {
      const at = Date.now();
      const answer = await fetch(`${relay.url}/meter`);
      if (!answer.ok) throw new Error(`the meter failed: ${await answer.text()}`);
      return { at, objects: await answer.json(), logLines: relay.output().split("\n").length };
    },
  };
}

/** What each of `requests` used, by binding. Rows that they left behind count as deleted later. */
export function usedBetween(before: Reading, after: Reading, requests: number, perSecond: number): Map<string, Used> {
  const logsInvocations = !/^invocation_logs = false/m.test(readFileSync("wrangler.toml", "utf8"));
  const earlier = new Map(before.objects.map((object) => [object.id, object]));
  const byBinding = new Map([["Worker", nothingUsed()]]);
  const add = (binding: string, key: keyof Used, amount: number) => {
    const used = byBinding.get(binding) ?? nothingUsed();
    used[key] += amount / requests;
    byBinding.set(binding, used);
  };
  add("Worker", "logLines", after.logLines - before.logLines + (logsInvocations ? requests : 0));
  for (const object of after.objects) {
    const grown = (key: keyof Used | "storedRows") => (object[key] ?? 0) - (earlier.get(object.id)?.[key] ?? 0);
    const { binding } = object;
    for (const key of ["calls", "rowsWritten", "rowsRead", "r2Puts", "r2Gets"] as const) add(binding, key, grown(key));
    add(binding, "rowsWritten", Math.max(0, grown("storedRows")));
    const ms = after.at - before.at;
    add(binding, "activeMs", grown("calls") >= ms / BUSY_EVERY_MS ? (1000 * requests) / perSecond : grown("activeMs"));
    if (logsInvocations) add(binding, "logLines", grown("calls"));
  }
  return byBinding;
}

export function sumOf(parts: Iterable<Used>): Used {
  const sum = nothingUsed();
  for (const part of parts) for (const key of Object.keys(sum) as (keyof Used)[]) sum[key] += part[key];
  return sum;
}

function nothingUsed(): Used {
  return { calls: 0, rowsWritten: 0, rowsRead: 0, r2Puts: 0, r2Gets: 0, activeMs: 0, logLines: 0 };
}

async function meteredBundle(config: object): Promise<string> {
  const folder = scratchFolder();
  const inFolder = (name: string) => join(folder, name);
  writeFileSync(inFolder("relay.yaml"), JSON.stringify(config));
  execFileSync(process.execPath, [CLI, "bundle", "--config", inFolder("relay.yaml"), "--out", folder], {
    stdio: "pipe",
  });
  renameSync(inFolder("index.js"), inFolder("relay.js"));
  copyFileSync("scripts/bench/metered-worker.mjs", inFolder("meter.js"));
  const contents = [
    'import * as relay from "./relay.js";',
    'import { meteredClass, meteredHandler } from "./meter.js";',
    "export default meteredHandler(relay.default);",
    ...Object.entries(OBJECT_CLASSES).map(
      ([binding, name]) => `export const ${name} = meteredClass("${binding}", relay.${name});`,
    ),
  ].join("\n");
  await build({
    stdin: { contents, resolveDir: folder },
    outfile: inFolder("index.js"),
    bundle: true,
    format: "esm",
    external: ["cloudflare:*", "node:*", "*.wasm", "*.txt"],
  });
  return folder;
}
