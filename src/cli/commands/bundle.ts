import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { type Command, Option } from "commander";
import { checkConfig } from "../../config/check.ts";
import { closedConfig, openConfig } from "../../config/no-file.ts";
import type { Config } from "../../config/schema.ts";
import { keepHashes, secretSites, takeValues, valuesOf } from "../../config/secret-sites.ts";
import { CONFIG_MODULE } from "../../model/bindings.ts";
import { CommandError } from "../exit.ts";
import { acceptFile, readTextFile } from "../files.ts";
import { print, remark } from "../output/print.ts";
import { KERNEL_MODULE, readWorkerCode, SCRIPT_MODULE } from "../package-files.ts";

interface BundleOptions {
  config?: string;
  out: string;
  open?: boolean;
}

const DEFAULT_FILE = "relay.yaml";

export function addBundleCommand(program: Command): void {
  program
    .command("bundle")
    .description("check the configuration and write the Worker; `wrangler deploy` runs this")
    .option("--config <file>", `the configuration (default: ${DEFAULT_FILE}, or with none a closed relay)`)
    .option("--out <dir>", "where to write", ".relay-bundle")
    // For `npm run dev` with no file.
    .addOption(new Option("--open").env("RELAY_BUNDLE_OPEN").hideHelp())
    .action(bundle);
}

async function bundle(options: BundleOptions): Promise<void> {
  const config = await configFor(options);
  const sites = secretSites(config);
  for (const site of sites) if (site.use === "checked") keepHashes(site, takeValues(site, ""));
  const code = readWorkerCode();
  mkdirSync(options.out, { recursive: true });
  writeFileSync(join(options.out, SCRIPT_MODULE), code.script);
  writeFileSync(join(options.out, KERNEL_MODULE), code.kernel);
  writeFileSync(join(options.out, CONFIG_MODULE), JSON.stringify(config), { mode: 0o600 });
  const secrets = [...new Set(sites.flatMap((site) => valuesOf(site, "_env")))];
  print(`Wrote the Worker to ${options.out}.`);
  if (secrets.length > 0) print(`It needs these secrets, each set by \`wrangler secret put\`: ${secrets.join(", ")}`);
}

async function configFor({ config, open }: BundleOptions): Promise<Config> {
  const file = config ?? (existsSync(DEFAULT_FILE) ? DEFAULT_FILE : undefined);
  if (file !== undefined) return acceptFile(file, checkConfig(await readTextFile(file), { deployed: true }));
  // Wrangler names the command that it is building for.
  if (open && (process.env.WRANGLER_COMMAND ?? "dev") === "dev") return openConfig();
  if (existsSync("relay.yml"))
    throw new CommandError(`the configuration must be named ${DEFAULT_FILE}: rename relay.yml`);
  remark(`warning: there is no ${DEFAULT_FILE}, so this relay refuses everyone. \`telemetry-relay init\` writes one.`);
  return closedConfig();
}
