import { useRight } from "../../state/access.ts";
import { relay } from "../../state/session.ts";
import { useStatus } from "../../state/status.ts";
import { LIVE_MS, useResource } from "../../state/use-resource.ts";
import { Badge } from "../../ui/badge.tsx";
import { Loaded } from "../../ui/loaded.tsx";
import { Page } from "../../ui/page.tsx";
import { Faults } from "../../views/faults.tsx";
import { NoDestinations } from "../../views/no-destinations.tsx";
import { TenantsTable } from "../tenants/table.tsx";
import { DestinationsCard } from "./destinations-card.tsx";
import { FirstSteps } from "./first-steps.tsx";
import { Fleet } from "./fleet.tsx";
import { FlowCard, TENANTS_IN_FLOW } from "./flow-card.tsx";
import { HourCharts } from "./hour-charts.tsx";
import { ScrapesCard } from "./scrapes-card.tsx";
import { Totals } from "./totals.tsx";

async function loadTraffic(seesFleet: boolean, signal: AbortSignal) {
  const [history, tenants] = await Promise.all([
    seesFleet ? relay().history({}, { signal }) : undefined,
    relay().listTenants({ limit: TENANTS_IN_FLOW }, { signal }),
  ]);
  return { history, tenants };
}

export function OverviewPage() {
  const { status, unanswered } = useStatus();
  const seesFleet = useRight("fleet");
  const traffic = useResource((signal) => loadTraffic(seesFleet, signal), [], LIVE_MS);
  const hasRouted = status.destinations.some(({ counters }) => counters.accepted > 0);
  const health = !unanswered && status.faults.length === 0 && <Badge tone="good">No faults</Badge>;
  return (
    <Page title="Overview" purpose="Who is sending, what goes out, and what is waiting." actions={health}>
      {traffic.data && <Fleet counts={traffic.data.tenants.counts} />}
      <Faults faults={status.faults} />
      <Loaded resource={traffic} refusal="The rates could not be read">
        {({ history, tenants }) => {
          if (!history) return <TenantsTable />;
          const isNew =
            !hasRouted && tenants.items.every(({ samples, bundles }) => samples.received + bundles.received === 0);
          return (
            <>
              {isNew ? <FirstSteps /> : <Totals history={history} tenants={tenants} />}
              <FlowCard history={history} tenants={tenants} />
              {hasRouted && <HourCharts history={history} />}
              <DestinationsCard history={history} />
              <NoDestinations />
            </>
          );
        }}
      </Loaded>
      <ScrapesCard />
    </Page>
  );
}
