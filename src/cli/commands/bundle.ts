import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { type Command, Option } from "commander";
import type { Bundled } from "../../config/bundled.ts";
import { checkConfig } from "../../config/check.ts";
import { closedConfig, openConfig } from "../../config/no-file.ts";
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
    .addOption(
      new Option("--config <file>", `the configuration (default: ${DEFAULT_FILE}, or with none a closed relay)`).env(
        "RELAY_CONFIG",
      ),
    )
    .option("--out <dir>", "where to write", ".relay-bundle")
    // For `npm run dev` with no file.
    .addOption(new Option("--open").env("RELAY_BUNDLE_OPEN").hideHelp())
    .action(bundle);
}

async function bundle(options: BundleOptions): Promise<void> {
  const bundled = await bundledFor(options);
  const sites = secretSites(bundled.config);
  for (const site of sites) if (site.use === "checked") keepHashes(site, takeValues(site, ""));
  const code = readWorkerCode();
  mkdirSync(options.out, { recursive: true });
  writeFileSync(join(options.out, SCRIPT_MODULE), code.script);
  writeFileSync(join(options.out, KERNEL_MODULE), code.kernel);
  writeFileSync(join(options.out, CONFIG_MODULE), JSON.stringify(bundled), { mode: 0o600 });
  const secrets = [...new Set(sites.flatMap((site) => valuesOf(site, "_env")))];
  print(`Wrote the Worker to ${options.out}.`);
  if (secrets.length > 0) print(`It needs these secrets, each set by \`wrangler secret put\`: ${secrets.join(", ")}`);
}

async function bundledFor({ config, open }: BundleOptions): Promise<Bundled> {
  // Wrangler names the command that it is building for.
  if (open && (process.env.WRANGLER_COMMAND ?? "dev") === "dev") return { config: openConfig(), open: true };
  const file = config ?? (existsSync(DEFAULT_FILE) ? DEFAULT_FILE : undefined);
  if (file !== undefined) {
    return { config: acceptFile(file, checkConfig(await readTextFile(file), { deployed: true })), open: false };
  }
  if (existsSync("relay.yml")) throw new CommandError(`rename relay.yml to ${DEFAULT_FILE}, the name that is read`);
  remark(`warning: there is no ${DEFAULT_FILE}, so this relay refuses everyone. \`telemetry-relay init\` writes one.`);
  return { config: closedConfig(), open: false };
}
