import { Argument, Option, program } from "commander";
import { positiveInteger } from "../src/cli/input.ts";
import { formatCount } from "../src/model/text.ts";
import { markdown, type Table } from "./bench/part.ts";
import { runClusterChaos } from "./chaos/cluster.ts";
import { type ChaosOptions, isFlawless, type Result, runChaos } from "./chaos/run.ts";
import { SUBJECTS } from "./chaos/subjects.ts";
import { BACKENDS } from "./rig/backends.ts";

program
  .name("npm run chaos --")
  .description("Kills each program again and again under load, on loopback, and prints what became of its data.")
  .addArgument(new Argument("[program...]", "default: relay vmagent").choices(Object.keys(SUBJECTS)))
  .option("--kills <count>", "of each program", positiveInteger, 100)
  .addOption(
    new Option("--cluster", "three instances and SeaweedFS: 5 kills, restarts, reloads and no bucket").implies({
      kills: 5,
    }),
  )
  .option("--sites <count>", "small tenants, beside three busy ones", positiveInteger, 300)
  .option("--seed <number>", "of the schedule", positiveInteger, 1)
  .addOption(new Option("--backend <name>", "whose model judges the samples").choices(BACKENDS).default("prometheus"))
  .option("--no-hostile", "let the upstream accept everything, so that the kills are the only trouble")
  .parse();

const options = program.opts<ChaosOptions & { cluster?: boolean }>();
const names = (program.args.length > 0 ? program.args : ["relay", "vmagent"]) as (keyof typeof SUBJECTS)[];

function rowOf(name: string, result: Result): Record<string, string> {
  return {
    Program: name,
    Of: result.unit,
    Acknowledged: formatCount(result.acknowledged),
    Delivered: formatCount(result.delivered),
    "Always refused": formatCount(result.refused),
    "Of those kept": result.kept === undefined ? "" : formatCount(result.kept),
    "Dead letters": result.deadLetters === undefined ? "" : formatCount(result.deadLetters),
    Lost: formatCount(result.lost),
    Repeated: formatCount(result.repeated),
    "Out of order": formatCount(result.outOfOrder),
  };
}

const upstream = options.hostile ? `misbehaves, before a model of ${options.backend}` : "accepts everything";
const title = `${options.kills} kills, ${options.sites} sites, seed ${options.seed}, an upstream that ${upstream}`;

async function killEach(): Promise<Table[]> {
  const rows = [];
  for (const name of names) {
    const onKill = (count: number) => count % 10 === 0 && console.error(`${name}: ${count} of ${options.kills} kills`);
    const results = await runChaos(name, { ...options, onKill });
    rows.push(...results.map((result) => rowOf(name, result)));
    if (name !== "vmagent" && !results.every(isFlawless)) process.exitCode = 1;
  }
  return [{ title, rows }];
}

async function troubleCluster(): Promise<Table[]> {
  const { events, results } = await runClusterChaos(options);
  if (!results.every(isFlawless) || !events.every(({ isAsPromised }) => isAsPromised)) process.exitCode = 1;
  const rows = events.map(({ name, resumedMs, note, isAsPromised }) => ({
    Event: name,
    "Seconds until all queues delivered": (resumedMs / 1000).toFixed(1),
    Notes: isAsPromised ? note : `**failed**: ${note}`,
  }));
  return [
    { title: "Three instances", rows },
    { title, rows: results.map((result) => rowOf("cluster", result)) },
  ];
}

console.log((options.cluster ? await troubleCluster() : await killEach()).map(markdown).join("\n"));
