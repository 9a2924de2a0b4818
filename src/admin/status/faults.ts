import type { Fault } from "../../api/status.ts";
import { countOf, formatBytes, printable, shellWord } from "../../model/text.ts";
import { type Destination, kindOf, unitOf } from "../../queue/destination.ts";
import type { QueueReport } from "../../queue/messages.ts";
import { type Failure, type Refusal, type Setback, sumCounters } from "../../storage/outbox/state.ts";
import { best, type Setting } from "./flow.ts";
import { isRecent, isRefused, isTurningAway, RECENT_MS } from "./symptoms.ts";
import { namedTenants } from "./wording.ts";

/** What a destination's outboxes said, and why those that gave no answer did not. */
export interface Survey {
  reports: QueueReport[];
  unreachable: string[];
  pausedTenants: string[];
}

const REASON_LENGTH = 300;

/** One fault of each kind for a destination, however many of its tenants share it. */
export function faultsOf(setting: Setting, { reports, unreachable, pausedTenants }: Survey, now: number): Fault[] {
  const { name, configured } = setting;
  const faults = [
    ...(configured ? [fullQueues(configured, reports), ...failures(setting, reports)] : []),
    configured && refusals(setting, reports, now),
    configured && droppedDeadLetters(configured, reports, now),
    configured && partlyRefused(name, reports, now),
    configured && pausedQueues(setting, pausedTenants),
    unreadable(name, unreachable),
    stoppedBacklog(setting, reports),
    deadLetters(name, reports),
  ];
  return faults.flatMap((fault) => (fault ? { ...fault, destination: name } : []));
}

function stoppedBacklog({ name, configured, paused }: Setting, reports: QueueReport[]): Fault | undefined {
  const { waiting } = sumCounters(reports);
  const backlog = amountOf(name, waiting.units);
  if (configured && paused) {
    const summary = `"${name}" is paused, with ${backlog} waiting.`;
    return { kind: "paused", severity: "warning", summary, fix: `Run \`telemetry-relay resume ${shellWord(name)}\`.` };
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

function fullQueues(destination: Destination, reports: QueueReport[]): Fault | undefined {
  const { name, maxBytes, onFull } = destination;
  const full = reports.filter((report) => isTurningAway(report, destination));
  if (full.length === 0) return undefined;
  const { concerned, who } = tenantsOf(full);
  const effect = onFull === "block" ? "senders are told to try again" : "new data is dropped";
  return {
    ...{
      kind: "queue_full",
      severity: "error",
      ...concerned,
      since: best(full, (report) => -(report.full?.since ?? 0))?.full?.since,
    },
    summary: `The queue of ${who} for "${name}" has reached ${formatBytes(maxBytes)}, and ${effect}.`,
    fix: "Get the destination taking data again, or raise queue_config.max_bytes.",
  };
}

const FAILURES: Record<Setback["kind"], (name: string, who: string, failure: Failure) => Omit<Fault, "severity">> = {
  hold: (name, who, failure) => ({
    kind: "upstream_held",
    summary: `"${name}" turns away the data of ${who}, which is held: ${answerOf(failure)}`,
    fix: fixForHold(failure.status),
  }),
  retry: (name, who, failure) => ({
    kind: "upstream_failing",
    summary: `"${name}" is not taking the data of ${who}: ${answerOf(failure)}`,
    fix: `${fixForRetry(name, failure.status)} The relay keeps the data and tries again.`,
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

function failures({ name, paused }: Setting, reports: QueueReport[]): Fault[] {
  if (paused) return [];
  return Object.entries(FAILURES).flatMap(([kind, describe]) => {
    const failing = reports.filter(({ failure }) => failure?.kind === kind);
    const latest = best(failing, ({ failure }) => failure?.at)?.failure;
    if (!latest) return [];
    const { concerned, who } = tenantsOf(failing);
    const since = best(failing, ({ failure }) => failure && -failure.since)?.failure?.since;
    return { ...describe(name, who, latest), severity: "error" as const, ...concerned, since };
  });
}

function fixForRetry(name: string, status: number): string {
  if (status === 429 || status === 529) {
    return "Raise the upstream's limit, or send less. With queue_config.retry_on_http_429: false, what gets 429 becomes a dead letter.";
  }
  if (status === 500) {
    const skip = `run \`telemetry-relay backlog skip ${shellWord(name)} --tenant NAME\``;
    return `Read the upstream's log. If it fails on this data alone, ${skip}, or set queue_config.set_aside_after, send_native_histograms: false or send_exemplars: false.`;
  }
  if (status !== 0) return "Check that the upstream is running and that its url is right.";
  return "Check that the upstream is running, that its url is right, and for a private CA its tls_config.";
}

function fixForHold(status: number): string {
  if (status === 401 || status === 403)
    return "Correct the destination's credentials, or what the upstream allows them.";
  if (status < 400)
    return "The relay follows no redirect. Set url to the final address, with credentials if it is a login.";
  if (status === 407) return "Correct the user and password in proxy_url, or have the proxy allow this host and port.";
  if (status === 402) return "Settle the account with the upstream.";
  if (status === 415 || status === 406)
    return "Have the upstream, or the gateway before it, take remote write as Snappy protobuf.";
  if (status === 404 || status === 405) return "Correct the destination's url, or turn on the upstream's receiver.";
  return "The data is not at fault, since an empty request is refused too. Check the url, with its http or https, and the headers.";
}

function refusals({ name, paused }: Setting, reports: QueueReport[], now: number): Fault | undefined {
  const refused = reports.filter((report) => isRefused(report, now));
  const latest = best(refused, ({ lastError }) => lastError?.at)?.lastError;
  if (paused || !latest) return undefined;
  const { concerned, who } = tenantsOf(refused);
  return {
    ...{ kind: "upstream_refusing", severity: "error", ...concerned },
    summary: `"${name}" refuses all the data of ${who}, which becomes dead letters: ${answerOf(latest)}`,
    fix: `Run \`telemetry-relay pause ${shellWord(name)}\` to keep new data waiting, put right what the upstream objects to, then resume and replay.`,
  };
}

function droppedDeadLetters(
  { name, deadLetters }: Destination,
  reports: QueueReport[],
  now: number,
): Fault | undefined {
  const losing = reports.filter((report) => isRecent(report.trimmedAt, now));
  if (losing.length === 0) return undefined;
  const { concerned, who } = tenantsOf(losing);
  return {
    ...{ kind: "dead_letters_dropped", severity: "error", ...concerned },
    summary: `In the last ${RECENT_MS / 60_000} minutes "${name}" had no room for more dead letters, and the oldest of ${who} were discarded.`,
    fix: `Replay or discard the rest, raise dead_letters.max_bytes from ${formatBytes(deadLetters.max_bytes)}, or set dead_letters.on_full: block.`,
  };
}

function deadLetters(name: string, reports: QueueReport[]): Fault | undefined {
  const holders = reports.filter(({ dead }) => dead.count > 0);
  if (holders.length === 0) return undefined;
  const { dead } = sumCounters(holders);
  return {
    ...{ kind: "dead_letters", severity: "warning", ...tenantsOf(holders).concerned },
    summary: `"${name}" has ${countOf(dead.count, "dead letter")}, holding ${amountOf(name, dead.units)}.`,
    fix: "Read the reasons with `telemetry-relay dead-letters`, then replay or discard them.",
  };
}

function partlyRefused(name: string, reports: QueueReport[], now: number): Fault | undefined {
  const refused = reports.filter((report) => isRecent(report.partlyRefused?.at, now));
  const latest = best(refused, (report) => report.partlyRefused?.at)?.partlyRefused;
  return (
    latest &&
    partialWriteFault(
      name,
      refused.map(({ tenant }) => tenant),
      latest,
      true,
    )
  );
}

export function partialWriteFault(name: string, tenants: string[], latest: Refusal, isKept: boolean): Fault {
  const { concerned, who } = namedTenants(tenants);
  const replay = " To send the refused samples again, run `telemetry-relay dead-letters replay --partial`.";
  return {
    ...{ kind: "partly_refused", severity: "warning", destination: name, ...concerned },
    summary: `"${name}" keeps most of the data of ${who}, and refuses a part: ${answerOf(latest)}`,
    fix: `Put right what the upstream objects to, or raise its limit.${isKept ? replay : ""}`,
  };
}

function pausedQueues({ name }: Setting, tenants: string[]): Fault | undefined {
  if (tenants.length === 0) return undefined;
  const { concerned, who } = namedTenants(tenants);
  const fix = `Run \`telemetry-relay resume ${shellWord(name)} --tenant ${concerned.tenant ?? "NAME"}\`.`;
  return {
    kind: "paused",
    severity: "warning",
    ...concerned,
    summary: `The queue of ${who} for "${name}" is paused.`,
    fix,
  };
}

function unreadable(name: string, unreachable: string[]): Fault | undefined {
  const [reason] = unreachable;
  if (reason === undefined) return undefined;
  return {
    ...{ kind: "outbox_unreachable", severity: "error" },
    summary: `${countOf(unreachable.length, "outbox", "outboxes")} of "${name}" cannot be opened: ${printable(reason, REASON_LENGTH)}`,
    fix: "Put right what the message names. Nothing has been deleted, but the figures shown leave out the queues there.",
  };
}

function tenantsOf(reports: Pick<QueueReport, "tenant">[]) {
  return namedTenants(reports.map(({ tenant }) => tenant));
}

function answerOf({ status, reason }: Refusal): string {
  // A proxy's refusal counts as 407 whatever its status, and its reason has the real one.
  if (status === 407 && reason) return `${printable(reason, REASON_LENGTH)}.`;
  return `${status === 0 ? "no answer" : `it answers ${status}`}${reason && ` (${printable(reason, REASON_LENGTH)})`}.`;
}

function amountOf(destination: string, units: number): string {
  return countOf(units, unitOf(destination).slice(0, -1));
}
