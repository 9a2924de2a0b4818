import type { Fault } from "../../api/status.ts";
import { formatDuration } from "../../model/text.ts";
import { readStamps } from "../../observe/read.ts";
import type { Relay } from "../../runtime/relay.ts";
import type { Sight } from "../sight.ts";
import { isRecent, RECENT_MS } from "../status/symptoms.ts";
import { namedTenants } from "../status/wording.ts";
import { type Presence, readPresence } from "./presence.ts";

const NEW_TOKEN = "Give the sender a new one, from `telemetry-relay tenants token add`.";

/** By the reason of a tenant's last refused request. A 429 or a 503 has a fault elsewhere, with its cause. */
const REFUSED: Record<string, { kind: string; what: string; fix: string }> = {
  unknown_token: {
    kind: "unknown_token",
    what: "a token that begins as theirs and is wrong",
    fix: `It may have been cut short. ${NEW_TOKEN}`,
  },
  expired_token: { kind: "unknown_token", what: "a token that has expired", fix: NEW_TOKEN },
  revoked_token: {
    kind: "unknown_token",
    what: "a token that was revoked",
    fix: `The relay's log has the source address. If it is the site's own: ${NEW_TOKEN.toLowerCase()}`,
  },
  invalid: {
    kind: "refused_invalid",
    what: "a malformed body",
    fix: "The sender's log has the reason, and `telemetry-relay inspect` finds it in a captured request.",
  },
  unsupported: {
    kind: "refused_unsupported",
    what: "a content type or encoding that the route does not take",
    fix: "The sender's log has the reason. Check that its URL is the one for its protocol.",
  },
  too_large: { kind: "refused_too_large", what: "too large a body", fix: "Have the sender put less in a request." },
  too_slow: {
    kind: "refused_too_slow",
    what: "a body that came too slowly",
    fix: "Check the site's uplink, or have the sender put less in a request.",
  },
  forbidden: {
    kind: "refused_forbidden",
    what: "an id that the sender may not use",
    fix: "The sender's log names it.",
  },
};

/** Who is missing or turned away. `known` are the faults about refused samples, which are not repeated. */
export async function readTenantFaults(relay: Relay, sight: Sight, known: Fault[]): Promise<Fault[]> {
  const tenants = await readPresence(relay, sight);
  const refusals = Map.groupBy(
    tenants.filter(({ isRefused }) => isRefused),
    ({ lastRefusal }) => lastRefusal?.reason ?? "",
  );
  const refused = [...refusals].flatMap(([reason, all]): Fault[] => {
    const wording = REFUSED[reason];
    const told = new Set(known.flatMap((fault) => (fault.kind === wording?.kind && fault.tenants) || []));
    const names = all.map(({ name }) => name).filter((name) => !told.has(name));
    if (!wording || names.length === 0) return [];
    const { concerned, who } = namedTenants(names);
    const summary = `The relay is refusing requests from ${who} for ${wording.what}.`;
    return [{ kind: wording.kind, severity: "error", ...concerned, summary, fix: wording.fix }];
  });
  return [...silence(tenants), ...refused, ...(sight ? [] : await readStrangers(relay))];
}

function silence(tenants: Presence[]): Fault[] {
  const silent = tenants.filter(({ silentSince }) => silentSince !== undefined);
  const [first] = silent;
  if (!first) return [];
  const { concerned, who } = namedTenants(silent.map(({ name }) => name));
  const lastSeen =
    first.lastSeenAt === null
      ? "It has never sent any."
      : `It last did ${formatDuration(Date.now() - first.lastSeenAt)} ago.`;
  return [
    {
      ...{ kind: "tenant_silent", severity: "error", ...concerned },
      since: silent.reduce((since, { silentSince = since }) => Math.min(since, silentSince), Date.now()),
      summary:
        silent.length === 1
          ? `${who} should send data every ${formatDuration(first.expectDataEveryMs ?? 0)}. ${lastSeen}`
          : `No data has come from ${who} within their expect_data_every.`,
      fix: "Check that the site's sender runs, reaches the relay and has the right token. `telemetry-relay tenants list --state silent` lists them.",
    },
  ];
}

async function readStrangers(relay: Relay): Promise<Fault[]> {
  const { stranger } = await readStamps(relay, ["stranger"]);
  const recent = [...stranger].filter(([, { at }]) => isRecent(at, Date.now()));
  if (recent.length === 0) return [];
  const addresses = recent.map(([address]) => address || "an unknown address").join(", ");
  return [
    {
      ...{ kind: "unknown_token", severity: "warning" },
      summary: `In the last ${RECENT_MS / 60_000} minutes the relay refused a token that belongs to no tenant, from ${addresses}.`,
      fix: `If that is one of your sites, its data is being lost. ${NEW_TOKEN}`,
    },
  ];
}
