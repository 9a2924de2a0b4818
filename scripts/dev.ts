// `npm run dev`: the Worker under `wrangler dev`, with local R2, rebuilt when src/ or relay.yaml changes.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { Command } from "commander";
import { reportFailure } from "../src/cli/failure.ts";
import { type Address, formatAddress, listenOption, requireLoopback } from "../src/cli/serve/address.ts";
import { openDataDirectory } from "../src/cli/serve/data-directory.ts";

interface DevOptions {
  config?: string;
  data: string;
  listen: Address;
}

async function dev(wranglerFlags: string[], { config, data, listen }: DevOptions): Promise<void> {
  if (config === undefined) requireLoopback(listen);
  const directory = await openDataDirectory(data, config !== undefined);
  const flags = ["--ip", listen.host, "--port", String(listen.port), "--persist-to", directory.path, ...wranglerFlags];
  // Wrangler passes these on to its build command.
  const source = config === undefined ? { RELAY_BUNDLE_OPEN: "1" } : { RELAY_CONFIG: config };
  const wrangler = spawn(process.execPath, ["node_modules/wrangler/bin/wrangler.js", "dev", ...flags], {
    stdio: ["inherit", "inherit", "inherit", "ipc"],
    env: { ...process.env, ...source },
  });
  wrangler.on("message", (message) => {
    // Scrape jobs and waiting queues start at the Worker's first request.
    if (String(message).includes("DEV_SERVER_READY")) fetch(`http://${formatAddress(listen)}/healthz`).catch(() => {});
  });
  for (const signal of ["SIGINT", "SIGTERM"] as const) process.on(signal, () => wrangler.kill(signal));
  const [code] = await once(wrangler, "exit").finally(directory.release);
  process.exitCode = code ?? 1;
}

await new Command("npm run dev --")
  .argument("[flags...]", "more flags for `wrangler dev`, after a second --")
  .option(
    "--config <file>",
    "the configuration; with none the relay is open, on loopback only",
    process.env.RELAY_CONFIG ?? (existsSync("relay.yaml") ? "relay.yaml" : undefined),
  )
  .option("--data <dir>", "where SQLite and R2 keep their files", ".wrangler/state")
  .addOption(listenOption())
  .action(dev)
  .parseAsync()
  .catch((error) => {
    process.exitCode = reportFailure(error);
  });
