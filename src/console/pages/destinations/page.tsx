import type { DestinationStatus } from "../../../client/index.ts";
import { belongsTo } from "../../../model/backends.ts";
import { useRight } from "../../state/access.ts";
import { linkTo, setQuery, useLocation } from "../../state/location.ts";
import { useDestinations, useStatus } from "../../state/status.ts";
import { Notice } from "../../ui/notice.tsx";
import { Page } from "../../ui/page.tsx";
import { Tabs } from "../../ui/tabs.tsx";
import { AdminOnly } from "../../views/admin-only.tsx";
import { Faults } from "../../views/faults.tsx";
import { NoDestinations } from "../../views/no-destinations.tsx";
import { AggregationCard } from "./aggregation-card.tsx";
import { BackendsCard } from "./backends-card.tsx";
import { CountersCard } from "./counters-card.tsx";
import { HistoryCards } from "./history-cards.tsx";
import { QueuesCard } from "./queues-card.tsx";
import { StrandedCard } from "./stranded-card.tsx";
import { SummaryCard } from "./summary-card.tsx";

export function DestinationsPage() {
  const destinations = useDestinations();
  const name = useLocation().query.name ?? destinations[0]?.name;
  const destination = destinations.find((each) => each.name === name);
  const tabs = destinations.map((each) => ({ value: each.name, title: each.name }));
  const switcher = name !== undefined && tabs.some((tab) => tab.value !== name) && (
    <Tabs label="Destination" value={name} tabs={tabs} onChange={(name) => setQuery({ name })} />
  );
  return (
    <Page
      title="Destinations"
      purpose="Where everything that was accepted for a destination is now."
      actions={switcher}
    >
      <NoDestinations />
      {destination && <Destination key={name} destination={destination} />}
      {!destination && tabs.length > 0 && (
        <Notice tone="warn" title={`There is no destination "${name}". Choose one above.`} />
      )}
    </Page>
  );
}

function Destination({ destination }: { destination: DestinationStatus }) {
  const { faults } = useStatus().status;
  const seesFleet = useRight("fleet");
  return (
    <>
      <Faults
        faults={faults.filter((fault) => fault.destination && belongsTo(fault.destination, destination.name))}
        here={linkTo("destinations", { name: destination.name })}
      />
      {destination.state === "removed" && (
        <AdminOnly>
          <StrandedCard destination={destination} />
        </AdminOnly>
      )}
      <div class="columns">
        <SummaryCard destination={destination} />
        <CountersCard destination={destination} />
      </div>
      {destination.backends && <BackendsCard backends={destination.backends} />}
      {seesFleet && !destination.backendOf && <HistoryCards destination={destination} />}
      <AggregationCard destination={destination.name} />
      {(destination.url || !destination.backends) && <QueuesCard destination={destination} />}
    </>
  );
}
