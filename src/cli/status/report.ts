import type {
  DestinationHistory,
  QueueStatus,
  RelayClient,
  RelayStatus,
  ScrapeStatus,
  TenantStatus,
} from "../../client/index.ts";
import { findTenant, requireDestination } from "../known-names.ts";
import { type Advice, adviseOn } from "./advice.ts";

export interface StatusFilter {
  destination?: string;
  tenant?: string;
  /** Queues to list. Absent: all. */
  limit?: number;
}

export interface StatusReport extends RelayStatus {
  live: Record<string, DestinationHistory["live"]>;
  /** The busiest, or the one that was asked for. */
  tenants: TenantStatus[];
  scrapes: ScrapeStatus[];
  advice: Advice[];
}

const PAGE = 1000;

export async function gatherStatus(client: RelayClient, filter: StatusFilter): Promise<StatusReport> {
  const status = await readQueues(client, filter);
  if (filter.destination !== undefined) requireDestination(status, filter.destination);
  const [history, tenants, scrapes] = await Promise.all([
    client.history(),
    client.listTenants({ limit: PAGE }),
    client.listScrapes(),
  ]);
  const { tenant, limit } = filter;
  const listed = tenant === undefined ? tenants.items.slice(0, limit) : await findTenant(client, tenant, status);
  const live = new Map(history.destinations.map(({ name, live }) => [name, live]));
  const advice = status.destinations.flatMap((destination) => {
    const rates = live.get(destination.name);
    // The settings hold for each backend, and the rates are of them all.
    return rates && !destination.backends ? adviseOn(destination, rates, tenants.items) : [];
  });
  return { ...status, live: Object.fromEntries(live), tenants: listed, scrapes: scrapes.items, advice };
}

async function readQueues(client: RelayClient, { limit = Infinity, ...filter }: StatusFilter): Promise<RelayStatus> {
  const queues: QueueStatus[] = [];
  for (let cursor: string | undefined; ; ) {
    const status = await client.status({ ...filter, cursor, limit: Math.min(PAGE, limit - queues.length) });
    queues.push(...status.queues);
    cursor = status.next;
    if (cursor === undefined || queues.length >= limit) return { ...status, queues };
  }
}
