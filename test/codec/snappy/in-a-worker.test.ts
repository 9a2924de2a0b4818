import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { Miniflare } from "miniflare";
import { afterAll, beforeAll, expect, test } from "vitest";
import manifest from "../../../package.json";
import { libraries } from "../../../scripts/build/exports.ts";
import { runStep } from "../../../scripts/build/step.ts";
import { COMPATIBILITY_DATE } from "../../../src/model/bindings.ts";

const WORKER = `import { SnappyCompressionStream, SnappyDecompressionStream } from "./snappy.js";
export default {
  async fetch({ body }) {
    const java = body.pipeThrough(new SnappyDecompressionStream()).pipeThrough(new SnappyCompressionStream("java"));
    const content = new Response(java.pipeThrough(new SnappyDecompressionStream())).arrayBuffer();
    return new Response(await content.catch((error) => error.message));
  },
};`;

const recorded = (name) => readFileSync(`test/fixtures/recorded/snappy/${name}`);

let miniflare;
beforeAll(async () => {
  await runStep(libraries);
  const entry = manifest.exports["./snappy"].workerd;
  const folder = dirname(entry);
  const modules = [
    { type: "ESModule", path: join(folder, "user.js"), contents: WORKER },
    { type: "ESModule", path: entry },
    { type: "CompiledWasm", path: join(folder, "kernel.wasm") },
  ];
  miniflare = new Miniflare({ cf: false, modules, compatibilityDate: COMPATIBILITY_DATE });
});
afterAll(() => miniflare.dispose());

async function throughWorker(body) {
  return Buffer.from(
    await (await miniflare.dispatchFetch(await miniflare.ready, { method: "POST", body })).arrayBuffer(),
  );
}

test("the export's streams run in a user's own Worker", async () => {
  expect((await throughWorker(recorded("go.framed"))).equals(recorded("input.bin"))).toBe(true);
});

test("damage reaches the end of a chain of them, with its offset", async () => {
  expect(String(await throughWorker(recorded("go.framed").subarray(0, 80_000)))).toContain("(offset 80000)");
});
