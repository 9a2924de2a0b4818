import { Command } from "commander";
import { VERSION } from "../model/version.ts";
import { addBackupCommands } from "./commands/backup.ts";
import { addBundleCommand } from "./commands/bundle.ts";
import { addCardinalityCommand } from "./commands/cardinality.ts";
import { addCheckCommand } from "./commands/check.ts";
import { addCleanCommand } from "./commands/clean.ts";
import { addClientsCommand } from "./commands/clients.ts";
import { addDeadLettersCommand } from "./commands/dead-letters.ts";
import { addDestinationCommands } from "./commands/destinations.ts";
import { addInitCommand } from "./commands/init.ts";
import { addInspectCommand } from "./commands/inspect.ts";
import { addProbeCommand } from "./commands/probe.ts";
import { addRelabelCommand } from "./commands/relabel.ts";
import { addReportsCommand } from "./commands/reports.ts";
import { addSeedCommand } from "./commands/seed.ts";
import { addSendCommand } from "./commands/send.ts";
import { addServeCommand } from "./commands/serve.ts";
import { addSnappyCommand } from "./commands/snappy.ts";
import { addStatusCommand } from "./commands/status.ts";
import { addTenantsCommand } from "./commands/tenants.ts";
import { addTokenCommand } from "./commands/token.ts";
import { addTraceCommand } from "./commands/trace.ts";
import { styleHelp } from "./help.ts";

/** Each adds itself with `program.command(name)`. The help lists them in this order. */
const COMMANDS: Record<string, ((program: Command) => void)[]> = {
  "Run a relay:": [addServeCommand, addInitCommand, addCheckCommand, addTokenCommand, addBundleCommand],
  "Operate a running relay:": [
    addStatusCommand,
    addTenantsCommand,
    addTraceCommand,
    addCardinalityCommand,
    addDeadLettersCommand,
    addDestinationCommands,
    addClientsCommand,
    addReportsCommand,
    addBackupCommands,
  ],
  "Send and test:": [addSendCommand, addSeedCommand, addCleanCommand, addProbeCommand],
  "Work on files:": [addRelabelCommand, addInspectCommand, addSnappyCommand],
};

export function buildProgram(): Command {
  const program = new Command("telemetry-relay")
    .description("Relays Prometheus remote write, OpenShift Telemeter and SUSE telemetry")
    .version(VERSION, "-V, --version", "print the version")
    .exitOverride();
  styleHelp(program);
  for (const [heading, group] of Object.entries(COMMANDS)) {
    program.commandsGroup(heading);
    for (const addCommand of group) addCommand(program);
  }
  return program.helpCommand("help [command]", "print a command's help");
}
