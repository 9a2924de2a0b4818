import { useState } from "preact/hooks";
import type { TenantDetail } from "../../../client/index.ts";
import { countOf, formatDuration, printable } from "../../../model/text.ts";
import { formatCompact, formatUnits, samplesOf } from "../../format.ts";
import { useRight } from "../../state/access.ts";
import { linkTo, useLocation } from "../../state/location.ts";
import { relay } from "../../state/session.ts";
import { useStatus } from "../../state/status.ts";
import { LIVE_MS, useResource } from "../../state/use-resource.ts";
import { Card } from "../../ui/card.tsx";
import { Loaded } from "../../ui/loaded.tsx";
import { Page } from "../../ui/page.tsx";
import { type Stat, Stats } from "../../ui/stats.tsx";
import { Table } from "../../ui/table.tsx";
import { formatAge } from "../../views/age.tsx";
import { Faults } from "../../views/faults.tsx";
import { queueColumns } from "../../views/queue-columns.tsx";
import { TenantStates } from "../../views/tenant-state.tsx";
import { SelectorForm, Trace } from "../trace.tsx";
import { RefusalsCard } from "./refusals-card.tsx";
import { SeriesCard } from "./series-card.tsx";
import { SettingsCard } from "./settings-card.tsx";
import { TokensCard } from "./tokens-card.tsx";

export function TenantPage() {
  const { name = "" } = useLocation().query;
  return <Tenant key={name} name={name} />;
}

function Tenant({ name }: { name: string }) {
  const { now, open } = useStatus().status;
  const seesFleet = useRight("fleet");
  const resource = useResource((signal) => relay().readTenant({ name }, { signal }), [name], LIVE_MS);
  const { data, reload } = resource;
  const actions = data && (
    <>
      <TenantStates states={data.states} />
      {seesFleet && (
        <a class="button" href={linkTo("changes", { tenant: name })}>
          Changes
        </a>
      )}
    </>
  );
  return (
    <Page
      title={printable(name, 200) || "Tenant"}
      purpose="What this tenant sends, and what becomes of it."
      actions={actions}
    >
      <Loaded resource={resource} refusal="This tenant could not be read">
        {(tenant) => (
          <>
            <Faults faults={tenant.faults} here={linkTo("tenant", { name })} />
            <Stats stats={statsOf(tenant, now)} />
            <QueuesCard tenant={tenant} onChange={reload} />
            <RefusalsCard tenant={tenant} />
            <div class="columns">
              <SettingsCard tenant={tenant} onChange={reload} />
              <SeriesCard tenant={name} />
            </div>
            {!open && <TokensCard tenant={tenant} onChange={reload} />}
            <TraceCard tenant={name} />
          </>
        )}
      </Loaded>
    </Page>
  );
}

function statsOf(tenant: TenantDetail, now: number): Stat[] {
  const { lastSeenAt, expectDataEveryMs, states, samples, bundles, refusedRequests, oldestWaitingAt } = tenant;
  const requests = Object.values(refusedRequests).reduce((sum, count) => sum + count, 0);
  return [
    {
      name: "Last seen",
      ...(lastSeenAt === null ? { value: "Never" } : { value: formatAge(lastSeenAt, now), unit: "ago" }),
      note: expectDataEveryMs ? `expected every ${formatDuration(expectDataEveryMs)}` : "never reported as silent",
      tone: states.includes("silent") ? "bad" : undefined,
    },
    { name: "Sending", value: formatCompact(samples.perSecond), unit: "samples/s", note: "over the last minute" },
    {
      name: "Received",
      ...samplesOf(samples.received),
      note: `and ${formatUnits(bundles.received, "bundles")}`,
    },
    {
      name: "Refused",
      ...(samples.refused > 0
        ? { ...samplesOf(samples.refused), note: `${countOf(requests, "request")} refused whole` }
        : { value: formatCompact(requests), unit: requests === 1 ? "request" : "requests" }),
      tone: states.includes("refused") ? "bad" : undefined,
    },
    {
      name: "Oldest entry",
      ...(oldestWaitingAt === undefined
        ? { value: "None", note: "nothing is waiting" }
        : { value: formatAge(oldestWaitingAt, now) }),
      tone: states.includes("behind") ? "warn" : undefined,
    },
  ];
}

function QueuesCard({ tenant: { queues }, onChange }: { tenant: TenantDetail; onChange(): void }) {
  const columns = queueColumns(
    "Destination",
    ({ destination: name, tenant: search }) => <a href={linkTo("destinations", { name, search })}>{printable(name)}</a>,
    onChange,
  );
  return (
    <Card
      title="Queues"
      hint={queues.length > 0 ? "One for each destination." : "A queue appears with the tenant's first request."}
    >
      {queues.length > 0 && (
        <Table label="Queues" columns={columns} rows={queues} keyOf={({ destination }) => destination} />
      )}
    </Card>
  );
}

function TraceCard({ tenant }: { tenant: string }) {
  const { selector } = useLocation().query;
  const [runs, setRuns] = useState(0);
  return (
    <>
      <Card title="Trace" hint="Follow one of its series through rules and limits, named as the sender knows it.">
        <SelectorForm tenant={tenant} onSubmit={() => setRuns(runs + 1)} />
      </Card>
      {selector && <Trace tenant={tenant} selector={selector} run={runs} />}
    </>
  );
}
