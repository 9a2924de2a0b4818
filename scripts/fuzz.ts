import { spawnSync } from "node:child_process";
import { randomInt } from "node:crypto";
import { readdirSync } from "node:fs";
import { Argument, program } from "commander";

const targets = readdirSync("test/fuzz/targets").map((file) => file.replace(/\.ts$/, ""));

program
  .name("npm run fuzz --")
  .description("Feeds random and damaged input to every parser. A failure prints the seed that repeats it.")
  .addArgument(new Argument("[target...]", "the parsers to try; default: all").choices(targets))
  .option("--seconds <seconds>", "time for each target", "20")
  .option("--seed <seed>", "the first case's seed; default: a random one")
  .parse();

const { seconds, seed = String(randomInt(2 ** 30)) } = program.opts<{ seconds: string; seed?: string }>();
if (!(Number(seconds) > 0) || !Number.isInteger(Number(seed))) program.error("--seconds and --seed take numbers");

const chosen = program.args.length > 0 ? program.args : targets;
const vitest = ["run", "--project", "main", "test/fuzz/fuzz.test.ts", "-t", `^(${chosen.join("|")}) survives`];
const { status } = spawnSync(process.execPath, ["node_modules/vitest/vitest.mjs", ...vitest, "--reporter", "verbose"], {
  stdio: "inherit",
  env: { ...process.env, FUZZ_SECONDS: seconds, FUZZ_SEED: seed },
});
process.exitCode = status ?? 1;
