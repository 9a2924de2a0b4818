import type { Fault } from "../../api/status.ts";
import { countOf, formatBytes, printable } from "../../model/text.ts";
import { addressOf } from "../../queue/address.ts";
import { sumBooks } from "../../queue/books.ts";
import { type Destination, kindOf, unitOf } from "../../queue/destination.ts";
import type { OutboxReport, Survey } from "../../queue/protocol.ts";
import type { Failure, Refusal, SetbackKind } from "../../storage/outbox-state.ts";
import { best, type Setting } from "./flow.ts";
import { isLosingDeadLetters, isRefused, isTurningAway, RECENT_MS } from "./symptoms.ts";
import { namedTenants } from "./wording.ts";

const REASON_LENGTH = 300;

/** One fault of each kind for a destination, however many of its tenants share it. */
export function faultsOf(setting: Setting, { reports, unreachable }: Survey, now: number): Fault[] {
  const { name, configured } = setting;
  const faults = [
    ...(configured ? [fullQueues(configured, reports), ...failures(setting, reports)] : []),
    configured && refusals(setting, reports, now),
    configured && droppedDeadLetters(configured, reports, now),
    unreadable(unreachable),
    stoppedBacklog(setting, reports),
    deadLetters(name, reports),
  ];
  return faults.flatMap((fault) => (fault ? { ...fault, destination: name } : []));
}

function stoppedBacklog({ name, configured, paused }: Setting, reports: OutboxReport[]): Fault | undefined {
  const { waiting } = sumBooks(reports);
  const backlog = amountOf(name, waiting.units);
  if (configured && paused) {
    const summary = `"${name}" is paused, with ${backlog} waiting.`;
    return { kind: "paused", severity: "warning", summary, fix: `Run \`telemetry-relay resume ${name}\`.` };
  }
  if (waiting.count === 0 || configured?.url !== undefined) return undefined;
  if (configured) {
    const summary = `No SUSE upstream is configured, so the relay is keeping ${backlog}.`;
    return { kind: "no_upstream", severity: "warning", summary, fix: "Set suse.upstream.url in relay.yaml." };
  }
  const move =
    kindOf(name) === "metrics" ? "move its backlog to another destination, or discard it" : "discard its backlog";
  return {
    kind: "destination_removed",
    severity: "error",
    summary: `"${name}" is no longer configured, and still has ${backlog} waiting.`,
    fix: `Put it back in relay.yaml under the same name, or ${move} (\`telemetry-relay backlog\`).`,
  };
}

function fullQueues(destination: Destination, reports: OutboxReport[]): Fault | undefined {
  const { name, maxBytes, onFull } = destination;
  const full = reports.filter((report) => isTurningAway(report, destination));
  if (full.length === 0) return undefined;
  const { tenant, who } = tenantsOf(full);
  const effect = onFull === "block" ? "senders are told to try again" : "new data is dropped";
  return {
    ...{ kind: "queue_full", severity: "error", tenant, since: best(full, ({ fullAt = 0 }) => -fullAt)?.fullAt },
    summary: `The queue of ${who} for "${name}" has reached ${formatBytes(maxBytes)}, and ${effect}.`,
    fix: "Get the destination taking data again, or raise queue_config.max_bytes.",
  };
}

const FAILURES: Record<SetbackKind, (name: string, who: string, failure: Failure) => Omit<Fault, "severity">> = {
  hold: (name, who, failure) => ({
    kind: "upstream_held",
    summary: `"${name}" turns away the data of ${who}, which is held: ${answerOf(failure)}`,
    fix: fixForHold(failure.status),
  }),
  retry: (name, who, failure) => ({
    kind: "upstream_failing",
    summary: `"${name}" is not taking the data of ${who}: ${answerOf(failure)}`,
    fix: `${fixForRetry(failure.status)} The relay keeps the data and tries again.`,
  }),
  dead_letters_full: (name, who) => ({
    kind: "dead_letters_full",
    summary: `The dead letters of "${name}" are full, and the queue of ${who} waits for room.`,
    fix: "Replay or discard them with `telemetry-relay dead-letters`, or raise dead_letters.max_bytes.",
  }),
  internal: (name, who, { reason }) => ({
    kind: "outbox_failing",
    summary: `The relay cannot send the data of ${who} to "${name}": ${printable(reason, REASON_LENGTH)}`,
    fix: "Put right what the message names, such as the disk, R2 or a secret. The relay keeps trying.",
  }),
};

function failures({ name, paused }: Setting, reports: OutboxReport[]): Fault[] {
  if (paused) return [];
  return Object.entries(FAILURES).flatMap(([kind, describe]) => {
    const failing = reports.filter(({ failure }) => failure?.kind === kind);
    const latest = best(failing, ({ failure }) => failure?.at)?.failure;
    if (!latest) return [];
    const { tenant, who } = tenantsOf(failing);
    const since = best(failing, ({ failure }) => failure && -failure.since)?.failure?.since;
    return { ...describe(name, who, latest), severity: "error" as const, tenant, since };
  });
}

function fixForRetry(status: number): string {
  if (status === 429) return "Raise the upstream's rate limit, or send less.";
  if (status !== 0) return "Check that the upstream is running and that its url is right.";
  return "Check that the upstream is running, that its url is right, and for a private CA its tls_config.";
}

function fixForHold(status: number): string {
  if (status === 401 || status === 403)
    return "Correct the destination's credentials, or what the upstream allows them.";
  if (status < 400)
    return "The relay follows no redirect. Set url to the final address, with credentials if it is a login.";
  return "Correct the destination's url, or turn on the upstream's receiver.";
}

function refusals({ name, paused }: Setting, reports: OutboxReport[], now: number): Fault | undefined {
  const refused = reports.filter((report) => isRefused(report, now));
  const latest = best(refused, ({ lastError }) => lastError?.at)?.lastError;
  if (paused || !latest) return undefined;
  const { tenant, who } = tenantsOf(refused);
  return {
    ...{ kind: "upstream_refusing", severity: "error", tenant },
    summary: `"${name}" refuses all the data of ${who}, which becomes dead letters: ${answerOf(latest)}`,
    fix: `Run \`telemetry-relay pause ${name}\` to keep new data waiting, put right what the upstream objects to, then resume and replay.`,
  };
}

function droppedDeadLetters(
  { name, deadLetters }: Destination,
  reports: OutboxReport[],
  now: number,
): Fault | undefined {
  const losing = reports.filter((report) => isLosingDeadLetters(report, now));
  if (losing.length === 0) return undefined;
  const { tenant, who } = tenantsOf(losing);
  return {
    ...{ kind: "dead_letters_dropped", severity: "error", tenant },
    summary: `In the last ${RECENT_MS / 60_000} minutes "${name}" had no room for more dead letters, and the oldest of ${who} were discarded.`,
    fix: `Replay or discard the rest, raise dead_letters.max_bytes from ${formatBytes(deadLetters.max_bytes)}, or set dead_letters.on_full: block.`,
  };
}

function deadLetters(name: string, reports: OutboxReport[]): Fault | undefined {
  const holders = reports.filter(({ dead }) => dead.count > 0);
  if (holders.length === 0) return undefined;
  const { dead } = sumBooks(holders);
  return {
    ...{ kind: "dead_letters", severity: "warning", tenant: tenantsOf(holders).tenant },
    summary: `"${name}" has ${countOf(dead.count, "dead letter")}, holding ${amountOf(name, dead.units)}.`,
    fix: "Read the reasons with `telemetry-relay dead-letters`, then replay or discard them.",
  };
}

function unreadable(unreachable: Survey["unreachable"]): Fault | undefined {
  const [first] = unreachable;
  if (!first) return undefined;
  const { tenant, who } = tenantsOf(unreachable);
  return {
    ...{ kind: "outbox_unreachable", severity: "error", tenant },
    summary: `The queue of ${who} cannot be opened: ${printable(first.reason, REASON_LENGTH)}`,
    fix: "Put right what the message names. Nothing has been deleted, and the figures shown are the last known.",
  };
}

function tenantsOf(outboxes: { outbox: string }[]) {
  return namedTenants(outboxes.map(({ outbox }) => addressOf(outbox).tenant));
}

function answerOf({ status, reason }: Refusal): string {
  return `${status === 0 ? "no answer" : `it answers ${status}`}${reason && ` (${printable(reason, REASON_LENGTH)})`}.`;
}

function amountOf(destination: string, units: number): string {
  return countOf(units, unitOf(destination).slice(0, -1));
}
