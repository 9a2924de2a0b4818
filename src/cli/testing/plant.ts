import { everyItem } from "../../client/index.ts";
import { newItem } from "../../codec/suse/write-report.ts";
import { formatSeries } from "../../model/series.ts";
import { TEST_LABEL } from "../../model/test-run.ts";
import { parseSeries } from "../../policy/selector.ts";
import type { Fixture } from "./fixture.ts";
import { registerClient, reportAs } from "./test-client.ts";
import type { TestSession } from "./test-run.ts";

/** What the names of a fixture became. */
export interface IdMap {
  prefix: string;
  tenant: string;
  clients: Record<string, { id: string; clientId: string }>;
  /** `id` is absent for a report that has already gone upstream. */
  reports: Record<string, { id?: string; bundleId: string }>;
  /** A selector for each. */
  series: Record<string, string>;
}

const SERIES_A_REQUEST = 2000;

/** Creates all that a fixture lists. `onStep` is told after each request, and may throw to stop the work. */
export async function plant(session: TestSession, fixture: Fixture, onStep: (text: string) => void): Promise<IdMap> {
  const { client, prefix, tenant, marked } = session;
  const { clients, bundleIds } = await plantClients(session, fixture, onStep);
  for (let start = 0; start < fixture.series.length; start += SERIES_A_REQUEST) {
    const part = fixture.series.slice(start, start + SERIES_A_REQUEST);
    const body = part.map(({ labels, value }) => `${formatSeries(labels)} ${value}\n`).join("");
    await client.importText({ body }, marked);
    onStep(`Wrote ${start + part.length} of ${fixture.series.length} series`);
  }
  const staged = new Map<string, string>();
  for await (const { bundleId, id } of everyItem((cursor) =>
    client.listReports({ prefix, tenant: tenant.name, cursor }),
  )) {
    staged.set(bundleId, id);
  }
  const reports = [...bundleIds].map(([name, bundleId]) => [name, { id: staged.get(bundleId), bundleId }]);
  const shared = sharedLabels(await client.readTestSeries({ prefix }));
  const series = fixture.series.map(({ name, labels }) => {
    const asHeld = Object.entries(labels).map(([label, value]) => [label, shared.get(label) ?? value]);
    return [name, formatSeries({ ...Object.fromEntries(asHeld), [TEST_LABEL]: prefix })];
  });
  return {
    prefix,
    tenant: tenant.name,
    clients: Object.fromEntries(clients),
    reports: Object.fromEntries(reports),
    series: Object.fromEntries(series),
  };
}

/** The labels that all series of a page have in common. Among them are those that the tenant forces over a fixture's. */
function sharedLabels(page: string): Map<string, string> {
  const [first = {}, ...rest] = page
    .split("\n")
    .filter(Boolean)
    .map((line) => parseSeries(line, "a seeded series"));
  return new Map(Object.entries(first).filter(([label, value]) => rest.every((labels) => labels[label] === value)));
}

/** A client reports as soon as it is registered, because a test client's token is short-lived. */
async function plantClients(session: TestSession, fixture: Fixture, onStep: (text: string) => void) {
  const clients = new Map<string, IdMap["clients"][string]>();
  const bundleIds = new Map<string, string>();
  const step = () => onStep(`Made ${clients.size} clients and ${bundleIds.size} reports`);
  for (const { name } of fixture.clients) {
    const sender = await registerClient(session, name);
    clients.set(name, { id: sender.registrationId, clientId: sender.clientId });
    step();
    for (const report of fixture.reports.filter(({ client }) => client === name)) {
      const items = report.items.map(({ type, data, tags }) => newItem(type, data, tags));
      bundleIds.set(
        report.name,
        await reportAs(session, sender, { customerId: report.customer, tags: report.tags, items }),
      );
      step();
    }
  }
  return { clients, bundleIds };
}
