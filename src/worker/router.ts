import { restoreRoutes } from "../admin/backup/restore.ts";
import { backupRoutes } from "../admin/backup/save.ts";
import { cardinalityRoutes } from "../admin/cardinality.ts";
import { clusterRoute } from "../admin/clusters.ts";
import { consoleRoutes } from "../admin/console.ts";
import { deadLetterRoutes } from "../admin/dead-letters/routes.ts";
import { destinationRoutes } from "../admin/destinations.ts";
import { healthRoutes } from "../admin/health.ts";
import { observeRoutes } from "../admin/observe.ts";
import { relabelRoutes } from "../admin/relabel.ts";
import { scrapesRoute } from "../admin/scrapes.ts";
import { statusRoute } from "../admin/status/route.ts";
import { clientRoutes } from "../admin/suse/clients.ts";
import { reportRoutes } from "../admin/suse/reports.ts";
import { tenantRoutes } from "../admin/tenants/routes.ts";
import { testDataRoutes } from "../admin/test-data.ts";
import { traceRoutes } from "../admin/trace.ts";
import { writeCheckRoute } from "../admin/write-check.ts";
import { federateRoutes } from "../federate/routes.ts";
import type { Route } from "../http/route.ts";
import { influxRoutes } from "../receivers/influx/routes.ts";
import { otlpRoutes } from "../receivers/otlp/routes.ts";
import { remoteWriteRoutes } from "../receivers/remote-write/routes.ts";
import { suseRoutes } from "../receivers/suse/routes.ts";
import { telemeterRoutes } from "../receivers/telemeter/routes.ts";
import { textRoutes } from "../receivers/text/routes.ts";
import { dispatcher } from "./dispatch.ts";

export const ROUTES: readonly Route[] = [
  ...healthRoutes,
  ...observeRoutes,
  statusRoute,
  ...tenantRoutes,
  ...deadLetterRoutes,
  ...destinationRoutes,
  ...backupRoutes,
  ...restoreRoutes,
  ...relabelRoutes,
  ...telemeterRoutes,
  ...textRoutes,
  ...otlpRoutes,
  ...influxRoutes,
  writeCheckRoute,
  ...federateRoutes,
  scrapesRoute,
  clusterRoute,
  ...consoleRoutes,
  ...suseRoutes,
  ...remoteWriteRoutes,
  ...traceRoutes,
  ...cardinalityRoutes,
  ...clientRoutes,
  ...reportRoutes,
  ...testDataRoutes,
];

export const route = dispatcher(ROUTES);
