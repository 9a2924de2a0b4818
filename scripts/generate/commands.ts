import type { Command } from "commander";
import { fullName } from "../../src/cli/help.ts";
import { buildProgram } from "../../src/cli/program.ts";
import { code, table } from "./markdown.ts";

const SHARED_FLAGS = ["--url", "--token", "--json"];

const leavesOf = (command: Command): Command[] =>
  command.commands.length > 0 ? command.commands.flatMap(leavesOf) : [command];

/** In the groups and the order of `--help`. */
export function commandTables(): string {
  const { commands } = buildProgram();
  return [...new Set(commands.map((command) => command.helpGroup()))]
    .map((group) => {
      const leaves = commands.filter((command) => command.helpGroup() === group).flatMap(leavesOf);
      return `## ${group.replace(/:$/, "")}\n\n${table(["Command", "Use it to", "Options"], leaves.map(rowOf))}`;
    })
    .join("\n\n");
}

function rowOf(command: Command): string[] {
  const usage = `${fullName(command)}${command.usage().replace("[options]", "")}`;
  const flags = command.options.filter(({ hidden, long = "" }) => !hidden && !SHARED_FLAGS.includes(long));
  return [code(usage), command.summary() || command.description(), flags.map(({ long }) => code(long)).join(", ")];
}
