import { cpus, loadavg } from "node:os";
import { Argument, InvalidArgumentError, Option, program } from "commander";
import { positiveInteger } from "../src/cli/input.ts";
import { countOf, formatDuration } from "../src/model/text.ts";
import { vmagentVersion } from "./bench/contender.ts";
import { type BenchOptions, type BenchPart, markdown, withoutTargets } from "./bench/part.ts";
import { aggregation } from "./bench/parts/aggregation.ts";
import { aggregationFaults } from "./bench/parts/aggregation-faults.ts";
import { backlog } from "./bench/parts/backlog.ts";
import { cluster } from "./bench/parts/cluster.ts";
import { federate } from "./bench/parts/federate.ts";
import { fleet } from "./bench/parts/fleet.ts";
import { forward, forwardRows } from "./bench/parts/forward.ts";
import { isolation } from "./bench/parts/isolation.ts";
import { memory } from "./bench/parts/memory.ts";
import { operations } from "./bench/parts/operations.ts";
import { outage } from "./bench/parts/outage.ts";
import { receivers } from "./bench/parts/receivers.ts";
import { relabel } from "./bench/parts/relabel.ts";
import { snappy } from "./bench/parts/snappy.ts";
import { telemetry } from "./bench/parts/telemetry.ts";
import { tenants } from "./bench/parts/tenants.ts";
import { uplink } from "./bench/parts/uplink.ts";
import { upload } from "./bench/parts/upload.ts";
import { versusVmagent } from "./bench/parts/vmagent.ts";
import { publish } from "./bench/publish.ts";

/** A full run, in this order. */
const PARTS: BenchPart[] = [
  versusVmagent,
  fleet,
  tenants,
  outage,
  forward,
  receivers,
  snappy,
  relabel,
  aggregation,
  aggregationFaults,
  memory,
  upload,
  federate,
  telemetry,
  backlog,
  isolation,
  operations,
  cluster,
  uplink,
];
const CHOICES = [...PARTS, ...forwardRows];

function positiveNumber(text: string): number {
  if (!(Number(text) > 0)) throw new InvalidArgumentError("It must be a number above zero.");
  return Number(text);
}

program
  .name("npm run bench --")
  .description("Measures the relay on loopback and prints Markdown tables. Set VMAGENT to compare with another build.")
  .addArgument(new Argument("[part...]", "default: all").choices(CHOICES.map(({ name }) => name)))
  .option("--rounds <count>", "each figure is the median of this many", positiveInteger, 5)
  .option("--scale <factor>", "multiplies the work in a round", positiveNumber, 1)
  .option("--sizes <list>", "series in a request", (list) => list.split(",").map(positiveInteger), [500, 2000, 20_000])
  .addOption(new Option("--quick", "a rough look, for tuning").implies({ rounds: 3, scale: 0.3, sizes: [2000] }))
  .option("--publish", "also write the tables into the pages under docs/")
  .addHelpText("after", `\nParts:\n${CHOICES.map((part) => `  ${part.name.padEnd(20)}${part.description}`).join("\n")}`)
  .parse();

if (process.platform !== "linux") program.error("The benchmark reads CPU time from /proc, so it needs Linux.");
const options = program.opts<BenchOptions & { publish?: boolean }>();
const chosen = program.args.length > 0 ? CHOICES.filter(({ name }) => program.args.includes(name)) : PARTS;

const machine = `${cpus().length} cores of ${cpus()[0]?.model}, Node ${process.versions.node}, ${vmagentVersion()}`;
const setting = `${machine}; ${countOf(options.rounds, "round")} at scale ${options.scale}`;
console.log(`${setting}\n`);

for (const part of chosen) {
  const start = Date.now();
  const conditions = `Measured on ${setting}; load average ${loadavg()[0]?.toFixed(1)} at the start.`;
  try {
    const tables = await part.run(options);
    console.log(tables.map(markdown).join("\n"));
    if (options.publish)
      publish(part.name, [...tables.map(withoutTargets).map(markdown), `${conditions}\n`].join("\n"));
    console.error(`${part.name} took ${formatDuration(Date.now() - start)}`);
  } catch (error) {
    console.error(`${part.name} failed:`, error);
    process.exitCode = 1;
  }
}
