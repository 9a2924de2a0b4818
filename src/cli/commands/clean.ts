import type { Command } from "commander";
import { connect, type RelayOptions, withRelayOptions } from "../connect.ts";
import { show } from "../output/print.ts";
import { withProgress } from "../output/progress.ts";
import { cleanPrefix, describeAmounts, prefixOption } from "../testing/test-run.ts";

export function addCleanCommand(program: Command): void {
  withRelayOptions(program.command("clean"))
    .description("remove the clients, reports and series that seed made under a prefix")
    .requiredOption("--prefix <prefix>", "the prefix that seed was given", prefixOption)
    .action(clean);
}

async function clean(options: RelayOptions & { prefix: string }): Promise<void> {
  const { prefix } = options;
  const removed = await withProgress((progress) =>
    cleanPrefix(connect(options), prefix, (total) => progress(`Removed ${describeAmounts(total)}`)),
  );
  show(options, { prefix, ...removed }, () => [`Removed ${describeAmounts(removed)}.`]);
}
