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
  queuesCommand(program, "pause", "stop sending to a destination; its queues keep accepting").action(pause);
  queuesCommand(program, "resume", "send to a paused destination again").action(resume);
  queuesCommand(program, "flush", "send what waits now, without waiting for a deadline or a backoff").action(flush);

  const backlog = program.command("backlog").description("move or discard a backlog, or skip a request that is stuck");
  queuesCommand(backlog, "move", "give a removed destination's backlog to another")
    .requiredOption("--to <destination>", "the destination that takes it")
    .action(move);
  queuesCommand(backlog, "discard", "discard for good a removed destination's backlog, or one tenant's of any")
    .option("--yes", "do it; without this, only say how much it is")
    .action(discard);
  destinationCommand(backlog, "skip", "make a dead letter of the oldest request in a tenant's queue")
    .requiredOption("--tenant <name>", "whose queue is stuck")
    .action(skip);
}

function destinationCommand(parent: Command, name: string, description: string): Command {
  return withRelayOptions(parent.command(name))
    .description(description)
    .argument("<destination>", 'the name of a remote_write entry, or "suse"');
}

function queuesCommand(parent: Command, name: string, description: string): Command {
  return destinationCommand(parent, name, description).option("--tenant <name>", "only this tenant's queue");
}

async function pause(destination: string, options: QueueOptions): Promise<void> {
  const { tenant } = options;
  const resume = `telemetry-relay resume ${shellWord(destination)}${tenant === undefined ? "" : ` --tenant ${shellWord(tenant)}`}`;
  show(options, await connect(options).pause({ destination, tenant }), () => [
    `Paused ${queuesOf(destination, tenant)}. Its queues keep accepting until they are full; \`${resume}\` sends them on.`,
  ]);
}

async function resume(destination: string, options: QueueOptions): Promise<void> {
  const { tenant } = options;
  show(options, await connect(options).resume({ destination, tenant }), () => [
    `Resumed ${queuesOf(destination, tenant)}.`,
  ]);
}

function queuesOf(destination: string, tenant: string | undefined): string {
  return tenant === undefined ? destination : `${destination} for ${tenant}`;
}

async function skip(destination: string, options: RelayOptions & { tenant: string }): Promise<void> {
  const { tenant } = options;
  const client = connect(options);
  const { unit } = requireDestination(await client.status({ destination, limit: 1 }), destination);
  const skipped = await client.skipBacklog({ destination, tenant });
  show(options, skipped, () => [
    `Set aside the oldest request of ${tenant}, with ${countOf(skipped.affected, unit.slice(0, -1))}. \`telemetry-relay dead-letters\` lists it.`,
  ]);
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
  const { unit, waiting } = await backlogOf(client, destination, tenant, true);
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

async function backlogOf(
  client: RelayClient,
  destination: string,
  tenant: string | undefined,
  mayBeConfigured = false,
) {
  const status = await client.status({ destination, tenant });
  const found = requireDestination(status, destination);
  const isRemoved = found.state === "removed" || (found.backendOf !== undefined && !found.url);
  if (!isRemoved && !(mayBeConfigured && tenant !== undefined)) {
    throw new CommandError(`"${destination}" is still configured: remove it from relay.yaml first`, EXIT.failed);
  }
  if (tenant !== undefined) await findTenant(client, tenant, status);
  const flows = tenant === undefined ? [found] : status.queues;
  return { unit: found.unit, waiting: flows.reduce((sum, { counters }) => sum + counters.waiting, 0) };
}
