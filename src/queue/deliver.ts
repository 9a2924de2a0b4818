import { allOrWorst, messageOf, RelayError } from "../model/error.ts";
import { memoize } from "../model/memoize.ts";
import type { Filtered } from "../model/payload.ts";
import { count } from "../observe/count.ts";
import { logFault } from "../observe/log.ts";
import type { Relay } from "../runtime/relay.ts";
import { digestOf, fingerprintOf } from "../storage/fingerprint.ts";
import { addFiltered } from "../storage/outbox/state.ts";
import { divideAmongBackends } from "./backends.ts";
import { systemClock } from "./clock.ts";
import type { Destination } from "./destination.ts";
import { type Exporter, type Outcome, REFUSED_BY_BACKEND } from "./exporter.ts";
import { offerInGroup } from "./group.ts";
import { homeOf, isOneProcess } from "./home.ts";
import type { Keyed, Offer, QueueRequest } from "./messages.ts";
import { peersOf } from "./peers.ts";
import { describeAnswer, proxy } from "./proxy.ts";
import { offerAlone, stage } from "./stage.ts";

/** What a proxied backend refused of a request whose other samples it kept. */
export interface PartlyRefused {
  reason: string;
  /** 0 if the backend does not say. */
  units: number;
}

const NOTE_EVERY_MS = 5000;

const lastNoteOf = memoize((_: Destination) => ({ at: 0 }));

/** Returns once the request is on disk, or for a proxied destination once the backend has it. Throws RelayError. */
export async function deliver(
  relay: Relay,
  destination: Destination,
  exporter: Exporter,
  request: QueueRequest,
): Promise<PartlyRefused | undefined> {
  const { tenant, payloads } = request;
  if (payloads.length === 0) return void countUnstaged(relay, destination, request);
  if (destination.backends) return deliverToBackends(relay, destination, exporter, request);
  if (destination.mode === "proxy") {
    const outcome = await proxy({ peers: peersOf(relay.env), clock: systemClock }, destination, exporter, request);
    if (outcome.verdict === "delivered") return void countUnstaged(relay, destination, request);
    countUnstaged(relay, destination, request, outcome);
    await notePartialWrite(relay, destination, outcome);
    return { reason: describeAnswer(destination, outcome), units: outcome.refusedUnits ?? 0 };
  }
  const keyed: Keyed[] = [];
  for (const payload of payloads) {
    const { format, bytes } = payload;
    const key = payload.key ?? (format === "suse-bundles" ? await digestOf(bytes) : fingerprintOf(bytes));
    keyed.push({ ...payload, key });
  }
  try {
    const offerTo = (outbox: string, offer: Offer) =>
      isOneProcess(relay.env) ? offerInGroup(relay, outbox, offer) : offerAlone(peersOf(relay.env), outbox, offer);
    await stage({ offerTo, home: homeOf(relay.env) }, destination, exporter, { ...request, payloads: keyed });
  } catch (error) {
    const event = error instanceof RelayError ? "staging_refused" : "staging_failed";
    logFault(event, { destination: destination.name, tenant, reason: messageOf(error) });
    if (error instanceof RelayError) throw error;
    const message = `the relay could not store this for "${destination.name}" (its log says why): send it again later`;
    throw new RelayError("unavailable", message, { cause: error });
  }
}

/** If any backend asks for the request again, so does the relay. A queue that has its part recognises the repeat. */
async function deliverToBackends(
  relay: Relay,
  destination: Destination,
  exporter: Exporter,
  request: QueueRequest,
): Promise<PartlyRefused | undefined> {
  const parts = divideAmongBackends(destination, exporter, request);
  const results = await allOrWorst(parts.map(([backend, part]) => deliver(relay, backend, exporter, part)));
  const refused = results.filter((result) => result !== undefined);
  const units = refused.reduce((sum, one) => sum + one.units, 0);
  return refused.length > 0 ? { reason: refused.map(({ reason }) => reason).join("; "), units } : undefined;
}

function countUnstaged(relay: Relay, { name }: Destination, request: QueueRequest, partial?: Outcome): void {
  const labels = { destination: name, tenant: request.tenant };
  const units = request.payloads.reduce((sum, payload) => sum + payload.units, 0);
  const refused = partial?.refusedUnits ?? 0;
  const filtered: Filtered = refused > 0 ? { [REFUSED_BY_BACKEND]: refused } : {};
  count(relay, "accepted", labels, units + addFiltered(filtered, request.filtered));
  count(relay, "delivered", labels, units - refused);
  if (partial && partial.refusedUnits === undefined) count(relay, "unconfirmed", labels, units);
  for (const reason in filtered) count(relay, "filtered", { ...labels, reason }, filtered[reason]);
}

/** The directory keeps the backend's reason for `status`. It hears from each isolate at a bounded rate. */
async function notePartialWrite({ env }: Relay, destination: Destination, { status, reason }: Outcome): Promise<void> {
  const last = lastNoteOf(destination);
  if (Date.now() - last.at < NOTE_EVERY_MS) return;
  last.at = Date.now();
  const noting = peersOf(env).directory().notePartialWrite(destination.name, { at: last.at, status, reason });
  await noting.catch((error) => logFault("directory_unreachable", { reason: messageOf(error) }));
}
