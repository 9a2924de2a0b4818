import type { Command } from "commander";
import { everyStep, type RelayClient } from "../../client/index.ts";
import { countOf, formatCount, shellWord } from "../../model/text.ts";
import { connect, type RelayOptions, withRelayOptions } from "../connect.ts";
import { CommandError, EXIT } from "../exit.ts";
import { findTenant, requireDestination, requireKnown } from "../known-names.ts";
import { show } from "../output/print.ts";
import { withProgress } from "../output/progress.ts";

interface QueueOptions extends RelayOptions {
  tenant?: string;
}

export function addDestinationCommands(program: Command): void {
  destinationCommand(program, "pause", "stop sending to a destination; its queues keep accepting").action(pause);
  destinationCommand(program, "resume", "send to a paused destination again").action(resume);
  queuesCommand(program, "flush", "send what waits now, without waiting for a deadline or a backoff").action(flush);

  const backlog = program.command("backlog").description("move or discard the backlog of a removed destination");
  queuesCommand(backlog, "move", "give a removed destination's backlog to another")
    .requiredOption("--to <destination>", "the destination that takes it")
    .action(move);
  queuesCommand(backlog, "discard", "discard a removed destination's backlog for good")
    .option("--yes", "do it; without this, only say how much it is")
    .action(discard);
}

function destinationCommand(parent: Command, name: string, description: string): Command {
  return withRelayOptions(parent.command(name))
    .description(description)
    .argument("<destination>", 'the name of a remote_write entry, or "suse"');
}

function queuesCommand(parent: Command, name: string, description: string): Command {
  return destinationCommand(parent, name, description).option("--tenant <name>", "only this tenant's queue");
}

async function pause(destination: string, options: RelayOptions): Promise<void> {
  show(options, await connect(options).pause({ destination }), () => [
    `Paused ${destination}. Its queues keep accepting until they are full; \`telemetry-relay resume ${shellWord(destination)}\` sends them on.`,
  ]);
}

async function resume(destination: string, options: RelayOptions): Promise<void> {
  show(options, await connect(options).resume({ destination }), () => [`Resumed ${destination}.`]);
}

async function flush(destination: string, options: QueueOptions): Promise<void> {
  const client = connect(options);
  const affected = await everyStep((cursor) => client.flush({ destination, tenant: options.tenant, cursor }));
  if (affected === 0) {
    await requireKnown(client, options);
    return show(options, { affected }, () => [`Nothing waits for ${destination}.`]);
  }
  const { state } = requireDestination(await client.status({ destination, limit: 1 }), destination);
  const when = state === "paused" ? `after \`telemetry-relay resume ${shellWord(destination)}\`: it is paused` : "now";
  show(options, { affected }, () => [`Sending ${countOf(affected, "queue")} to ${destination} ${when}.`]);
}

async function move(destination: string, options: QueueOptions & { to: string }): Promise<void> {
  const { tenant, to } = options;
  const client = connect(options);
  const { unit } = await backlogOf(client, destination, tenant);
  const affected = await withProgress((report) =>
    everyStep(
      (cursor) => client.moveBacklog({ destination, tenant, to, cursor }),
      (moved) => report(`Moved ${formatCount(moved)} ${unit}`),
    ),
  );
  show(options, { affected }, () => [`Moved ${formatCount(affected)} ${unit} from ${destination} to ${to}.`]);
}

async function discard(destination: string, options: QueueOptions & { yes?: boolean }): Promise<void> {
  const { tenant } = options;
  const client = connect(options);
  const { unit, waiting } = await backlogOf(client, destination, tenant);
  if (!options.yes)
    throw new CommandError(`this discards ${formatCount(waiting)} ${unit} for good: add --yes to do it`);
  const affected = await withProgress((report) =>
    everyStep(
      (cursor) => client.discardBacklog({ destination, tenant, cursor }),
      (discarded) => report(`Discarded ${formatCount(discarded)} of ${formatCount(waiting)} ${unit}`),
    ),
  );
  show(options, { affected }, () => [`Discarded ${formatCount(affected)} ${unit} of ${destination}.`]);
}

async function backlogOf(client: RelayClient, destination: string, tenant: string | undefined) {
  const status = await client.status({ destination, tenant, limit: 1 });
  const found = requireDestination(status, destination);
  if (found.state !== "removed") {
    throw new CommandError(`"${destination}" is still configured: remove it from relay.yaml first`, EXIT.failed);
  }
  if (tenant !== undefined) await findTenant(client, tenant, status);
  return { unit: found.unit, waiting: (tenant === undefined ? found : status.queues[0])?.counters.waiting ?? 0 };
}
