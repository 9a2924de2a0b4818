import { InvalidArgumentError } from "commander";
import type { CallOptions, Cleaned, RelayClient, TenantStatus } from "../../client/index.ts";
import { everyItem } from "../../client/index.ts";
import { TEST_HEADERS, TEST_PREFIX, TEST_PREFIX_HELP, type TestRun } from "../../model/test-run.ts";
import { countOf } from "../../model/text.ts";
import { CommandError, EXIT } from "../exit.ts";

/** A relay, and what marks requests to it as test data of one prefix and tenant. */
export interface TestSession extends TestRun {
  client: RelayClient;
  tenant: TenantStatus;
  marked: CallOptions;
}

/** Commander's parser for --prefix. */
export function prefixOption(text: string): string {
  if (!TEST_PREFIX.test(text)) throw new InvalidArgumentError(`It is not valid: ${TEST_PREFIX_HELP}.`);
  return text;
}

export async function openSession(client: RelayClient, run: TestRun, tenantName?: string): Promise<TestSession> {
  const tenant = await findTenant(client, tenantName);
  const headers = {
    [TEST_HEADERS.prefix]: run.prefix,
    [TEST_HEADERS.reach]: run.reach,
    [TEST_HEADERS.tenant]: tenant.name,
  };
  return { ...run, client, tenant, marked: { headers } };
}

async function findTenant(client: RelayClient, name: string | undefined): Promise<TenantStatus> {
  for await (const tenant of everyItem((cursor) => client.listTenants({ search: name, cursor }))) {
    if (name === undefined || tenant.name === name) return tenant;
  }
  if (name !== undefined) throw new CommandError(`the relay has no tenant "${name}"`);
  throw new CommandError("the relay has no tenant to send as: add one, or set auth.anonymous", EXIT.failed);
}

export async function cleanPrefix(client: RelayClient, prefix: string, onProgress?: (total: Cleaned) => void) {
  const total: Cleaned = { clients: 0, reports: 0, series: 0 };
  let cursor: string | undefined;
  do {
    const step = await client.cleanTestData({ prefix, cursor });
    for (const kind of ["clients", "reports", "series"] as const) total[kind] += step[kind];
    onProgress?.(total);
    cursor = step.next;
  } while (cursor !== undefined);
  return total;
}

export function describeAmounts({ clients, reports, series }: Cleaned): string {
  return `${countOf(clients, "client")}, ${countOf(reports, "report")} and ${countOf(series, "series", "series")}`;
}
