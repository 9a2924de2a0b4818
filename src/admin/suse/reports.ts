import { exportReport, listReports, readReport, type StagedReport } from "../../api/suse-admin.ts";
import { bundleView } from "../../codec/suse/bundle-view.ts";
import { type StagedBundle, unpackBundles } from "../../codec/suse/staged-bundles.ts";
import { readSummary } from "../../codec/suse/summary.ts";
import { newReport, writeReport } from "../../codec/suse/write-report.ts";
import type { Call, Route } from "../../http/route.ts";
import { RelayError } from "../../model/error.ts";
import { printable } from "../../model/text.ts";
import { peersOf } from "../../queue/peers.ts";
import type { Relay } from "../../runtime/relay.ts";
import { readLocation, writeLocation } from "../place.ts";
import { adminRoute } from "../route.ts";
import { loadInSight } from "../viewers.ts";
import { type FoundReport, findReports, suseOutboxes } from "./find-reports.ts";

export const reportRoutes: Route[] = [
  adminRoute(listReports, async (query, { relay }) => {
    const { found, next } = await findReports(peersOf(relay.env), query);
    return { items: found.map(listed), next };
  }),

  adminRoute(readReport, async ({ id }, call) => {
    const { report, bundles } = await loadOwn(call, id);
    return { ...report, bundles: bundles.map(bundleView) };
  }),

  adminRoute(exportReport, async ({ id }, call) => {
    const { report, bundles } = await loadOwn(call, id);
    const headers = {
      "content-type": "application/json",
      "content-disposition": `attachment; filename="${report.bundleId}.json"`,
    };
    return new Response(writeReport(newReport(bundles[0].header.clientId, bundles)), { headers });
  }),
];

function listed({ outbox, place, tenant, row: entry }: FoundReport): StagedReport {
  const { prefix = "", clientId, ...summary } = readSummary(entry.summary ?? "");
  return {
    id: writeLocation({ outbox, queue: place.queue, id: place.id }),
    tenant,
    at: entry.at,
    ...summary,
    prefix,
    clientIds: [clientId],
    bundleCount: entry.units,
    bytes: entry.bytes,
  };
}

function loadOwn(call: Call, id: string) {
  return loadInSight(call, id, load(call.relay, id), ({ report }) => report.tenant);
}

async function load(relay: Relay, id: string) {
  const peers = peersOf(relay.env);
  const place = readLocation(id);
  const isSuse = place && (await suseOutboxes(peers)).includes(place.outbox);
  const stored = isSuse && (await peers.outbox(place.outbox).read("entries", place));
  if (!place || !stored) {
    throw new RelayError("not_found", `no staged report has the id "${printable(id, 200)}": it may have been sent`);
  }
  if (!stored.payload || stored.damage) {
    throw new RelayError("conflict", `this report is damaged, and becomes a dead letter in its turn: ${stored.damage}`);
  }
  const bundles = unpackBundles(stored.payload.bytes) as [StagedBundle];
  return { report: listed({ ...stored, outbox: place.outbox }), bundles };
}
