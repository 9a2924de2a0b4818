import type { DestinationStatus, Fault, FlowState, QueueSettings, QueueStatus } from "../../api/status.ts";
import { formatOf } from "../../config/format-of.ts";
import { entryOf } from "../../model/entry-of.ts";
import { addressOf } from "../../queue/address.ts";
import { type Destination, destinationsOf, kindOf, SUSE_TEST_DESTINATION, unitOf } from "../../queue/destination.ts";
import { knownDestinations } from "../../queue/known-destinations.ts";
import { peersOf } from "../../queue/peers.ts";
import type { OutboxReport, Survey } from "../../queue/protocol.ts";
import type { Relay } from "../../runtime/relay.ts";
import { publicUrl } from "../public-url.ts";
import { faultsOf } from "./faults.ts";
import { flowOf, type Setting } from "./flow.ts";
import { proxiedHealth } from "./proxied.ts";
import { readUnstaged, type Unstaged, type UnstagedOf } from "./unstaged.ts";

export interface Flows {
  destinations: DestinationStatus[];
  queues: QueueStatus[];
  faults: Fault[];
}

/**
 * Every destination and queue. The outboxes of the tenant `focus` are sure to be asked, however many others are busy.
 * `unstaged` is for a caller that has read the Ledger itself.
 */
export async function readFlows(relay: Relay, focus?: string, unstaged?: UnstagedOf): Promise<Flows> {
  const [names, unstagedOf] = await Promise.all([knownDestinations(relay), unstaged ?? readUnstaged(relay)]);
  const parts = await Promise.all(
    names.map(async (name) => {
      const survey = await peersOf(relay.env).directory(name, (directory) => directory.survey(name, focus));
      return flowsOf(relay, name, survey, unstagedOf(name));
    }),
  );
  return {
    destinations: parts.flatMap(({ destinations }) => destinations),
    queues: parts.flatMap(({ queues }) => queues),
    faults: parts.flatMap(({ faults }) => faults),
  };
}

function flowsOf({ config }: Relay, name: string, survey: Survey, unstaged: Unstaged): Flows {
  const { reports, paused } = survey;
  const configured = destinationsOf(config).get(name);
  const forTests = name === SUSE_TEST_DESTINATION;
  const holdsData =
    reports.some(({ waiting, dead }) => waiting.count + dead.count > 0) || survey.unreachable.length > 0;
  if ((!configured || forTests) && !holdsData) return { destinations: [], queues: [], faults: [] };

  const isProxy = configured?.mode === "proxy";
  // A pause that is left from when it was staged stops only what was staged then.
  const setting = { name, configured, paused: paused && (!isProxy || reports.some(({ head }) => head)) };
  const flow = flowOf(setting, reports, [...unstaged.byTenant.values()], Date.now());
  const entry = config.remote_write.find((each) => each.name === name);
  const format = entry ? formatOf(entry) : "suse-bundles";
  const proxied = isProxy && flow.oldestAt === undefined ? proxiedHealth(name, format, unstaged) : undefined;
  const { fault, ...health } = proxied ?? {};
  const queues = queuesOf(setting, reports, unstaged, fault && proxied?.state);
  const destination: DestinationStatus = {
    ...{ name, kind: kindOf(name) === "suse" ? "suse" : "remote_write", unit: unitOf(name) },
    ...{ mode: configured?.mode ?? "staged", url: configured?.url && publicUrl(configured.url) },
    tenants: entry?.tenants,
    settings: configured?.kind === "metrics" ? settingsOf(configured) : undefined,
    ...{ paused, queueCount: queues.length, ...flow, ...health },
  };
  const faults = forTests ? [] : [...faultsOf(setting, survey, Date.now()), ...(fault ? [fault] : [])];
  return { destinations: [destination], queues, faults };
}

/** `trouble` is that of a proxied destination, whose answers are not counted by tenant. */
function queuesOf(setting: Setting, reports: OutboxReport[], unstaged: Unstaged, trouble?: FlowState): QueueStatus[] {
  const byTenant = new Map<string, OutboxReport[]>([...unstaged.byTenant.keys()].map((tenant) => [tenant, []]));
  for (const report of reports) entryOf(byTenant, addressOf(report.outbox).tenant, () => []).push(report);
  const now = Date.now();
  return [...byTenant].map(([tenant, own]) => {
    const books = unstaged.byTenant.get(tenant);
    const flow = flowOf(setting, own, books ? [books] : [], now);
    const state = trouble ?? (flow.state === "idle" && unstaged.delivering.has(tenant) ? "flowing" : flow.state);
    return { destination: setting.name, tenant, ...flow, state };
  });
}

function settingsOf(destination: Destination): QueueSettings {
  const { maxConcurrency, maxShards, partitions, maxBytes, onFull, send, flushAfterMs } = destination;
  const batching = { maxSamplesPerSend: send.units, batchSendDeadlineMs: flushAfterMs };
  return { maxConcurrency, maxShards, partitions, ...batching, maxBytes, onFull };
}
