import type { DestinationStatus, Fault, FlowState, QueueSettings, QueueStatus } from "../../api/status.ts";
import { entryOf } from "../../model/entry-of.ts";
import { messageOf } from "../../model/error.ts";
import { printable } from "../../model/text.ts";
import {
  type Destination,
  destinationsOf,
  findDestination,
  kindOf,
  SUSE_TEST_DESTINATION,
  unitOf,
} from "../../queue/destination.ts";
import type { DestinationSurvey, QueueReport } from "../../queue/messages.ts";
import { peersOf } from "../../queue/peers.ts";
import type { Relay } from "../../runtime/relay.ts";
import { EVERY_TENANT } from "../../storage/directory-store.ts";
import { publicUrl } from "../public-url.ts";
import { inSight, type Sight, sees } from "../sight.ts";
import { changedBackendsFault, nestBackends } from "./backends.ts";
import { faultsOf, partialWriteFault, type Survey } from "./faults.ts";
import { flowOf, type Setting } from "./flow.ts";
import { proxiedHealth } from "./proxied.ts";
import { standbyOf } from "./standby.ts";
import { readUnstaged, type Unstaged, type UnstagedOf } from "./unstaged.ts";

export interface Flows {
  destinations: DestinationStatus[];
  queues: QueueStatus[];
  faults: Fault[];
}

/** Every destination and queue in sight. `unstaged` is for a caller that has read the Ledger itself. */
export async function readFlows(
  relay: Relay,
  { unstaged, sight }: { unstaged?: UnstagedOf; sight?: Sight } = {},
): Promise<Flows> {
  const peers = peersOf(relay.env);
  const [directory] = await Promise.allSettled([peers.directory().survey()]);
  if (directory.status === "rejected")
    return { destinations: [], queues: [], faults: [unreachableDirectory(directory.reason)] };
  const unstagedOf = unstaged ?? (await readUnstaged(relay, sight));
  const only = sight?.size === 1 ? [...sight][0] : undefined;
  const parts = await Promise.all(
    directory.value.map(async (destination) => {
      const answers = await Promise.allSettled(destination.outboxes.map((outbox) => peers.outbox(outbox).report(only)));
      const survey = {
        reports: answers.flatMap((answer) => (answer.status === "fulfilled" ? inSight(sight, answer.value) : [])),
        unreachable: answers.flatMap((answer) => (answer.status === "rejected" ? messageOf(answer.reason) : [])),
        pausedTenants: destination.pausedTenants.filter((tenant) => tenant !== EVERY_TENANT && sees(sight, tenant)),
      };
      // The reason of a partial write or a failure may quote any tenant's series.
      const partialWrite =
        sight && destination.partialWrite ? { ...destination.partialWrite, reason: "" } : destination.partialWrite;
      const failing = destination.firstUrl?.failing;
      const firstUrl = sight && failing ? { answeredAt: 0, failing: { ...failing, reason: "" } } : destination.firstUrl;
      const flows = flowsOf(relay, { ...destination, partialWrite, firstUrl }, survey, unstagedOf(destination.name));
      return sight ? narrowed(flows, sight) : flows;
    }),
  );
  return {
    destinations: nestBackends(parts.flatMap(({ destinations }) => destinations)),
    queues: parts.flatMap(({ queues }) => queues),
    faults: parts.flatMap(({ faults }) => faults),
  };
}

/** Of one destination. It is left out if none of these tenants has to do with it. */
function narrowed({ destinations, queues, faults }: Flows, sight: ReadonlySet<string>): Flows {
  const own = destinations
    .map((destination) => ({ ...destination, tenants: destination.tenants?.filter((name) => sight.has(name)) }))
    .filter(({ tenants }) => queues.length > 0 || tenants?.length !== 0);
  return { destinations: own, queues, faults: own.length > 0 ? faults : [] };
}

function unreachableDirectory(error: unknown): Fault {
  return {
    ...{ kind: "directory_unreachable", severity: "error" },
    summary: `The directory of outboxes cannot be opened, so staged data waits: ${printable(messageOf(error), 300)}`,
    fix: "Put right what the message names. Nothing has been deleted.",
  };
}

function flowsOf({ config }: Relay, listed: DestinationSurvey, survey: Survey, unstaged: Unstaged): Flows {
  const { name, partialWrite } = listed;
  const { reports } = survey;
  const paused = listed.pausedTenants.includes(EVERY_TENANT);
  const configured = findDestination(destinationsOf(config), name);
  const forTests = name === SUSE_TEST_DESTINATION;
  const holdsData =
    reports.some(({ waiting, dead, partial }) => waiting.count + dead.count + partial.count > 0) ||
    survey.unreachable.length > 0;
  if ((!configured || forTests) && !holdsData) return { destinations: [], queues: [], faults: [] };

  const isProxy = configured?.mode === "proxy";
  // A pause that is left from when it was staged stops only what was staged then.
  const setting = { name, configured, paused: paused && (!isProxy || reports.some(({ oldestAt }) => oldestAt)) };
  const flow = flowOf(setting, reports, [...unstaged.byTenant.values()], Date.now());
  const backendOf = configured?.backendOf;
  const entry = config.remote_write.find((each) => each.name === (backendOf ?? name));
  const url = destinationsOf(config).get(name)?.url;
  const { standby, fault: onStandby } = standbyOf(configured, entry, listed.firstUrl);
  const proxied = isProxy && flow.oldestAt === undefined ? proxiedHealth(name, unstaged) : undefined;
  const { fault, ...health } = proxied ?? {};
  const queues = queuesOf(setting, survey, unstaged, fault && proxied?.state);
  const destination: DestinationStatus = {
    ...{ name, backendOf, kind: kindOf(name) === "suse" ? "suse" : "remote_write", unit: unitOf(name) },
    ...{ mode: configured?.mode ?? "staged", url: url ? publicUrl(url) : undefined, standby },
    tenants: entry?.tenants,
    settings: configured?.kind === "metrics" ? settingsOf(configured) : undefined,
    ...{ paused, queueCount: queues.length, ...flow, ...health },
  };
  if (isProxy) {
    for (const queue of queues) {
      queue.lastDeliveredAt = later(queue.lastDeliveredAt, unstaged.deliveredAt.get(queue.tenant));
      destination.lastDeliveredAt = later(destination.lastDeliveredAt, queue.lastDeliveredAt);
    }
    if (unstaged.failure && unstaged.failure.at > (destination.lastError?.at ?? 0))
      destination.lastError = unstaged.failure;
  }
  const further = [fault, onStandby, changedBackendsFault(setting, reports)].filter((one) => one !== undefined);
  const faults = forTests ? [] : [...faultsOf(setting, survey, Date.now()), ...further];
  const partlyRefused = [...unstaged.partialWritesPerSecond.keys()];
  if (isProxy && partialWrite && partlyRefused.length > 0) {
    faults.push(partialWriteFault(name, partlyRefused, partialWrite, false));
    for (const queue of [destination, ...queues.filter(({ tenant }) => unstaged.partialWritesPerSecond.has(tenant))]) {
      queue.lastError = partialWrite;
    }
  }
  return { destinations: [destination], queues, faults };
}

function later(one: number | undefined, other: number | undefined): number | undefined {
  return Math.max(one ?? 0, other ?? 0) || undefined;
}

/** `trouble` is that of a proxied destination, whose answers are not counted by tenant. */
function queuesOf(setting: Setting, survey: Survey, unstaged: Unstaged, trouble?: FlowState): QueueStatus[] {
  const byTenant = new Map<string, QueueReport[]>([...unstaged.byTenant.keys()].map((tenant) => [tenant, []]));
  const paused = new Set(survey.pausedTenants);
  for (const report of survey.reports) entryOf(byTenant, report.tenant, () => []).push(report);
  const now = Date.now();
  return [...byTenant].map(([tenant, own]) => {
    const counters = unstaged.byTenant.get(tenant);
    const flow = flowOf(
      paused.has(tenant) ? { ...setting, paused: true } : setting,
      own,
      counters ? [counters] : [],
      now,
    );
    const state = trouble ?? (flow.state === "idle" && unstaged.delivering.has(tenant) ? "flowing" : flow.state);
    return { destination: setting.name, tenant, ...flow, state };
  });
}

function settingsOf(destination: Destination): QueueSettings {
  const { maxConcurrency, maxShards, partitions, maxBytes, onFull, send, flushAfterMs } = destination;
  const batching = { maxSamplesPerSend: send.units, batchSendDeadlineMs: flushAfterMs };
  return { maxConcurrency, maxShards, partitions, ...batching, maxBytes, onFull };
}
