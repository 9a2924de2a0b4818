import { Command } from "commander";
import { VERSION } from "../model/version.ts";
import { addBundleCommand } from "./commands/bundle.ts";
import { addCardinalityCommand } from "./commands/cardinality.ts";
import { addCheckCommand } from "./commands/check.ts";
import { addCleanCommand } from "./commands/clean.ts";
import { addClientsCommand } from "./commands/clients.ts";
import { addDeadLettersCommand } from "./commands/dead-letters.ts";
import { addDestinationCommands } from "./commands/destinations.ts";
import { addInitCommand } from "./commands/init.ts";
import { addProbeCommand } from "./commands/probe.ts";
import { addReportsCommand } from "./commands/reports.ts";
import { addSeedCommand } from "./commands/seed.ts";
import { addSendCommand } from "./commands/send.ts";
import { addServeCommand } from "./commands/serve.ts";
import { addSnappyCommand } from "./commands/snappy.ts";
import { addStatusCommand } from "./commands/status.ts";
import { addTokenCommand } from "./commands/token.ts";
import { addTraceCommand } from "./commands/trace.ts";
import { reportFailure } from "./failure.ts";

/** Each adds itself with `program.command(name)`. The help lists them in this order. */
const COMMANDS: ((program: Command) => void)[] = [
  // Running a relay
  addServeCommand,
  addInitCommand,
  addCheckCommand,
  addTokenCommand,
  addBundleCommand,
  // Looking into a running relay
  addStatusCommand,
  addDeadLettersCommand,
  addDestinationCommands,
  addTraceCommand,
  addCardinalityCommand,
  addClientsCommand,
  addReportsCommand,
  // Sending and testing
  addSendCommand,
  addSeedCommand,
  addCleanCommand,
  addProbeCommand,
  // Offline
  addSnappyCommand,
];

const program = new Command("telemetry-relay")
  .description("Relays Prometheus remote write, OpenShift Telemeter and SUSE telemetry")
  .version(VERSION)
  .showHelpAfterError("(add --help for usage)")
  .exitOverride();
for (const addCommand of COMMANDS) addCommand(program);

// A reader such as `head` may leave before the output ends.
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  process.exit(error.code === "EPIPE" ? undefined : reportFailure(error));
});

try {
  await program.parseAsync();
} catch (error) {
  process.exitCode = reportFailure(error);
}
