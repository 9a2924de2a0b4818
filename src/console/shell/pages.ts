import type { FunctionComponent } from "preact";
import { CardinalityPage } from "../pages/cardinality/page.tsx";
import { ChangesPage } from "../pages/changes.tsx";
import { DeadLettersPage } from "../pages/dead-letters/page.tsx";
import { DestinationsPage } from "../pages/destinations/page.tsx";
import { LabPage } from "../pages/lab/page.tsx";
import { OverviewPage } from "../pages/overview/page.tsx";
import { ClientsPage } from "../pages/suse/clients.tsx";
import { ReportsPage } from "../pages/suse/reports.tsx";
import { TenantPage } from "../pages/tenant/page.tsx";
import { TenantsPage } from "../pages/tenants/page.tsx";
import { TracePage } from "../pages/trace.tsx";
import type { Right } from "../state/access.ts";
import type { PageName } from "../state/location.ts";
import type { IconName } from "../ui/icon.tsx";

export interface PageEntry {
  name: PageName;
  title: string;
  icon: IconName;
  View: FunctionComponent;
  needs?: Right;
  /** It has no item in the menu, and is reached from this page. */
  under?: PageName;
}

export const MENU: Record<string, PageEntry[]> = {
  Fleet: [
    { name: "overview", title: "Overview", icon: "overview", View: OverviewPage },
    { name: "tenants", title: "Tenants", icon: "tenants", View: TenantsPage },
    { name: "tenant", title: "Tenant", icon: "tenants", View: TenantPage, under: "tenants" },
    { name: "changes", title: "Changes", icon: "changes", View: ChangesPage, needs: "fleet" },
  ],
  Delivery: [
    { name: "destinations", title: "Destinations", icon: "destinations", View: DestinationsPage },
    { name: "dead-letters", title: "Dead letters", icon: "letter", View: DeadLettersPage },
  ],
  Metrics: [
    { name: "trace", title: "Trace", icon: "trace", View: TracePage },
    { name: "lab", title: "Relabel lab", icon: "lab", View: LabPage },
    { name: "cardinality", title: "Cardinality", icon: "cardinality", View: CardinalityPage },
  ],
  "SUSE telemetry": [
    { name: "clients", title: "Clients", icon: "clients", View: ClientsPage },
    { name: "reports", title: "Staged reports", icon: "reports", View: ReportsPage },
  ],
};

export const PAGES = Object.values(MENU).flat();
