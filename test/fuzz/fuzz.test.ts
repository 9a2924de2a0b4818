import { readdirSync } from "node:fs";
import { setImmediate } from "node:timers/promises";
import { test } from "vitest";
import { Random } from "../../scripts/rig/random.ts";
import { messageOf } from "../../src/model/error.ts";
import type { FuzzTarget } from "./target.ts";

// `npm run fuzz` sets these. Without them every run tries the same few seeds.
const seconds = Number(process.env.FUZZ_SECONDS ?? 0);
const firstSeed = Number(process.env.FUZZ_SEED ?? 1);

async function fuzz(name: string, target: FuzzTarget): Promise<number> {
  const deadline = Date.now() + seconds * 1000;
  let runs = 0;
  do {
    const seed = firstSeed + runs++;
    try {
      await target.run(new Random(seed));
    } catch (cause) {
      throw new Error(`${messageOf(cause)}\nRepeat it with: npm run fuzz -- ${name} --seed ${seed}`, { cause });
    }
    if (runs % 100 === 0) await setImmediate();
  } while (seconds ? Date.now() < deadline : runs < (target.quickRuns ?? 300));
  return runs;
}

for (const file of readdirSync(new URL("targets", import.meta.url))) {
  const name = file.replace(/\.ts$/, "");
  test(`${name} survives random input`, { timeout: (seconds + 120) * 1000 }, async () => {
    const target: FuzzTarget = (await import(`./targets/${name}.ts`)).default;
    await target.setUp?.();
    try {
      const runs = await fuzz(name, target);
      if (seconds) console.log(`${name}: ${runs} cases from seed ${firstSeed}`);
    } finally {
      await target.tearDown?.();
    }
  });
}
