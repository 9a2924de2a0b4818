import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Command } from "commander";
import { closedConfig, openConfig } from "../../config/no-file.ts";
import type { Config } from "../../config/schema.ts";
import { CONFIG_MODULE } from "../../model/bindings.ts";
import { loadConfig } from "../config/load.ts";
import { keepHashes, secretSites, takeValues } from "../config/secrets.ts";
import { KERNEL_MODULE, readWorkerCode, SCRIPT_MODULE } from "../package-files.ts";

interface BundleOptions {
  config: string;
  out: string;
  open?: boolean;
}

export function addBundleCommand(program: Command): void {
  program
    .command("bundle")
    .description("check the configuration and write the Worker that wrangler deploys")
    .option("--config <file>", "the configuration", "relay.yaml")
    .option("--out <dir>", "where to write", ".relay-bundle")
    .option("--open", "for local development")
    .action(bundle);
}

async function bundle({ config: file, out, open }: BundleOptions): Promise<void> {
  const config: Config = existsSync(file) ? await loadConfig(file) : open ? openConfig() : closedConfig();
  for (const site of secretSites(config)) if (site.use === "checked") keepHashes(site, takeValues(site, ""));
  const code = readWorkerCode();
  mkdirSync(out, { recursive: true });
  writeFileSync(join(out, SCRIPT_MODULE), code.script);
  writeFileSync(join(out, KERNEL_MODULE), code.kernel);
  writeFileSync(join(out, CONFIG_MODULE), JSON.stringify(config));
}
