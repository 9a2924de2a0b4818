import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { setImmediate } from "node:timers/promises";
import { compressSync, uncompressSync } from "snappy";
import { formatBytes, formatCount } from "../../../src/model/text.ts";
import { libraries } from "../../build/exports.ts";
import { runStep } from "../../build/step.ts";
import { type BenchOptions, type BenchPart, median, verdict } from "../part.ts";
import { buildWorkload } from "../workload.ts";

type Codec = Record<"compress" | "decompress", (bytes: Uint8Array) => Uint8Array>;

/** Bodies of one kind, taken in turn. */
interface Input {
  name: string;
  bodies: Uint8Array[];
}

const BYTES_PER_ROUND = 100e6;
const BUILT_EXPORT = new URL("../../../dist/snappy.js", import.meta.url).href;

const native: Codec = { compress: compressSync, decompress: (block) => uncompressSync(block) as Buffer };

function publicFiles(): Input[] {
  const data = process.env.RELAY_PUBLIC_DATA;
  if (!data) {
    console.error("Set RELAY_PUBLIC_DATA to a folder whose snappy/ holds test files, to measure those too.");
    return [];
  }
  return readdirSync(join(data, "snappy"))
    .filter((name) => name !== "README.md")
    .map((name) => ({ name, bodies: [readFileSync(join(data, "snappy", name))] }));
}

function requestBodies(series: number, format: "remote-write-1" | "remote-write-2"): Input {
  return {
    name: `${format === "remote-write-1" ? "1.0" : "2.0"} request of ${formatCount(series)} series`,
    bodies: buildWorkload({ series, format, requests: 4 }).map(({ body }) => native.decompress(body)),
  };
}

/** Milliseconds for one pass over `bodies`. The codecs take turns, and a median leaves out the interrupted passes. */
async function timeBoth(work: keyof Codec, codecs: Codec[], bodies: Uint8Array[], passes: number): Promise<number[]> {
  const times = codecs.map((): number[] => []);
  for (let pass = 0; pass < passes; pass++) {
    codecs.forEach((codec, index) => {
      const start = performance.now();
      for (const body of bodies) codec[work](body);
      times[index]?.push(performance.now() - start);
    });
    // Without this the native library's output is never freed, and getting fresh memory is most of what is timed.
    await setImmediate();
  }
  return times.map(median);
}

function totalSize(parts: Uint8Array[]): number {
  return parts.reduce((sum, part) => sum + part.length, 0);
}

async function compare(relay: Codec, { name, bodies }: Input, { rounds, scale }: BenchOptions) {
  const [ours, theirs] = [bodies.map((body) => relay.compress(body)), bodies.map((body) => native.compress(body))];
  const decoded = [...ours.map(native.decompress), ...theirs.map((block) => relay.decompress(block))];
  if (!Buffer.concat(decoded).equals(Buffer.concat([...bodies, ...bodies]))) throw new Error(`${name} was altered`);

  const bytes = totalSize(bodies);
  const passes = Math.max(3, Math.ceil((BYTES_PER_ROUND * scale) / bytes));
  async function speed(work: keyof Codec, inputs: Uint8Array[]): Promise<{ ratio: number; cell: string }> {
    const results: number[][] = [];
    while (results.length < rounds) results.push(await timeBoth(work, [relay, native], inputs, passes));
    const ratio = median(results.map(([own = 0, peer = 0]) => peer / own));
    return {
      ratio,
      cell: `${formatCount(Math.round(bytes / 1000 / median(results.map(([own = 0]) => own))))} (${ratio.toFixed(2)})`,
    };
  }
  const [compressing, decompressing] = [await speed("compress", bodies), await speed("decompress", theirs)];
  const size = totalSize(ours) / totalSize(theirs);
  return {
    Input: `${name}, ${formatBytes(bytes / bodies.length)}`,
    "Compress MB/s (times native)": compressing.cell,
    "Decompress MB/s (times native)": decompressing.cell,
    "Speed target": verdict(Math.min(compressing.ratio, decompressing.ratio), { atLeast: 0.7 }),
    "Size, times native": size.toFixed(3),
    "Size target": verdict(size, { atMost: 1.03 }),
  };
}

export const snappy: BenchPart = {
  name: "snappy",
  description: "block Snappy against the native npm package",
  async run(options) {
    await runStep(libraries);
    const relay: Codec = await import(BUILT_EXPORT);
    const requests = [
      ...options.sizes.map((series) => requestBodies(series, "remote-write-1")),
      requestBodies(2000, "remote-write-2"),
    ];
    const rows = [];
    for (const input of [...publicFiles(), ...requests]) rows.push(await compare(relay, input, options));
    return [{ title: "Block Snappy", rows }];
  },
};
