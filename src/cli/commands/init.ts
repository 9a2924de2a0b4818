import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { join, relative, resolve } from "node:path";
import type { Command } from "commander";
import { CommandError } from "../exit.ts";
import { nextSteps } from "../init/next-steps.ts";
import { projectFiles } from "../init/project.ts";
import { newToken } from "../new-token.ts";
import { show } from "../output/print.ts";

export function addInitCommand(program: Command): void {
  program
    .command("init")
    .description("write a project to serve or deploy, with new tokens")
    .argument("[dir]", "where to write; a file that is already there is kept", ".")
    .option("--json", "print the files and the tokens as JSON")
    .action(init);
}

function init(given: string, options: { json?: boolean }): void {
  const folder = resolve(given);
  if (existsSync(join(folder, "relay.yaml"))) {
    throw new CommandError(`${join(given, "relay.yaml")} already exists: name another folder, or move it away first`);
  }
  const tokens = { admin: newToken(), tenant: newToken() };
  const written: string[] = [];
  const kept: string[] = [];
  mkdirSync(folder, { recursive: true });
  for (const [name, text] of Object.entries(projectFiles(folder, tokens))) {
    const exists = existsSync(join(folder, name));
    if (!exists) writeFileSync(join(folder, name), text, { flag: "wx" });
    (exists ? kept : written).push(name);
  }
  show(options, { written, kept, tokens }, (project) => nextSteps(relative(".", folder), project));
}
