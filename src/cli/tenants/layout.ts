import type { NewToken, SenderConfigs, TenantDetail, TenantStatus } from "../../client/index.ts";
import { formatCount, formatDuration } from "../../model/text.ts";
import { formatTime } from "../listing.ts";
import { section } from "../output/print.ts";
import { table } from "../output/table.ts";

const ago = (at: number | null | undefined) => (at ? `${formatDuration(Date.now() - at)} ago` : "never");
const pairs = (fields: object) =>
  Object.entries(fields)
    .map(([name, value]) => `${name}=${value}`)
    .join(", ") || "none";

export function listLines(tenants: TenantStatus[]): string[] {
  if (tenants.length === 0) return ["No tenants."];
  return table(tenants, {
    NAME: ({ name }) => name,
    FROM: ({ source }) => source,
    STATE: ({ states }) => states.join(", "),
    "LAST SEEN": ({ lastSeenAt }) => ago(lastSeenAt),
    "SAMPLES/S": ({ samples }) => samples.perSecond,
    "LAST REFUSAL": ({ lastRefusal }) => lastRefusal && `${lastRefusal.reason}, ${ago(lastRefusal.at)}`,
  });
}

export function detailLines(tenant: TenantDetail): string[] {
  const { tokens, queues, faults, expectDataEveryMs: everyMs, samples } = tenant;
  const tokenLines = table(tokens, {
    ID: ({ id }) => id,
    NAME: ({ name }) => name,
    STATE: ({ state }) => state,
    CREATED: ({ createdAt }) => formatTime(createdAt),
    EXPIRES: ({ expiresAt }) => (expiresAt ? formatTime(expiresAt) : undefined),
    "LAST USED": ({ lastUsedAt }) => ago(lastUsedAt),
  });
  const queueLines = table(queues, {
    DESTINATION: ({ destination }) => destination,
    STATE: ({ state }) => state,
    WAITING: ({ counters }) => counters.waiting,
    DELIVERED: ({ counters }) => counters.delivered,
    "IN DEAD LETTERS": ({ counters }) => counters.deadLetters,
  });
  return [
    ...listLines([tenant]),
    "",
    `Labels: ${pairs(tenant.labels)}`,
    `Limits: ${pairs(tenant.limits)}`,
    `Data is expected: ${everyMs ? `every ${formatDuration(everyMs)}` : "at no set interval"}`,
    `Samples: ${formatCount(samples.received)} received, ${formatCount(samples.refused)} refused`,
    `Refused requests: ${pairs(tenant.refusedRequests)}`,
    ...section("Tokens", tokens.length > 0 ? tokenLines : []),
    ...section("Queues", queues.length > 0 ? queueLines : []),
    ...section(
      "Faults",
      faults.flatMap(({ summary, fix }) => [summary, `  ${fix}`]),
    ),
  ];
}

export function newTokenLines({ token, tokenId, senders }: NewToken, sender: keyof SenderConfigs): string[] {
  return [
    `token: ${token}`,
    `id: ${tokenId}`,
    "",
    `The token is shown this once. For the site's ${sender}:`,
    "",
    ...senders[sender].trimEnd().split("\n"),
  ];
}
