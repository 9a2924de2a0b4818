import type { Command } from "commander";
import { connect, type RelayOptions, withRelayOptions } from "../connect.ts";
import { EXIT } from "../exit.ts";
import { show } from "../output/print.ts";
import { layOutStatus } from "../status/layout.ts";
import { gatherStatus } from "../status/report.ts";

interface StatusOptions extends RelayOptions {
  destination?: string;
  tenant?: string;
  all?: boolean;
}

const QUEUES_SHOWN = 20;

export function addStatusCommand(program: Command): void {
  withRelayOptions(program.command("status"))
    .summary("show where the data is, each fault with its fix, and advice on queue settings")
    .description("Show where the data is, each fault with its fix, and advice. Exits 1 while data is not flowing.")
    .option("--destination <name>", "list only this destination's queues")
    .option("--tenant <name>", "list only this tenant and its queues")
    .option("--all", `list every queue and up to 1,000 tenants, not ${QUEUES_SHOWN} of each (--json always does)`)
    .action(async (options: StatusOptions) => {
      const { destination, tenant, all, json } = options;
      const limit = all || json ? undefined : QUEUES_SHOWN;
      const report = await gatherStatus(connect(options), { destination, tenant, limit });
      show(options, report, layOutStatus);
      const stopped =
        report.faults.some(({ severity }) => severity === "error") ||
        report.scrapes.some(({ health }) => health === "down");
      if (stopped) process.exitCode = EXIT.failed;
    });
}
