import type { TenantStatus } from "../../../client/index.ts";
import { formatCount, printable } from "../../../model/text.ts";
import { formatCompact } from "../../format.ts";
import { setQuery, useLocation } from "../../state/location.ts";
import { relay } from "../../state/session.ts";
import { useStatus } from "../../state/status.ts";
import { usePages } from "../../state/use-pages.ts";
import { LIVE_MS } from "../../state/use-resource.ts";
import { Empty } from "../../ui/empty.tsx";
import { SelectField } from "../../ui/fields.tsx";
import { PagedTable } from "../../ui/paged-table.tsx";
import type { Column } from "../../ui/table.tsx";
import { Tabs } from "../../ui/tabs.tsx";
import { Age } from "../../views/age.tsx";
import { NoMatch } from "../../views/no-match.tsx";
import { SearchField, useFilter } from "../../views/search-field.tsx";
import { TenantLink } from "../../views/tenant-link.tsx";
import { TENANT_STATES, TenantStates } from "../../views/tenant-state.tsx";

const COLUMNS: Column<TenantStatus>[] = [
  { title: "Tenant", kind: "main", cell: (tenant) => <Name tenant={tenant} /> },
  { title: "State", cell: ({ states }) => <TenantStates states={states} /> },
  { title: "Last seen", kind: "number", cell: ({ lastSeenAt }) => <Age at={lastSeenAt ?? undefined} ago /> },
  { title: "Samples/s", kind: "number", cell: ({ samples }) => formatCompact(samples.perSecond) },
  { title: "Samples", kind: "number", cell: ({ samples }) => formatCount(samples.received) },
  { title: "Bundles", kind: "number", cell: ({ bundles }) => formatCount(bundles.received) },
  { title: "Refused", kind: "number", cell: ({ samples, bundles }) => formatCount(samples.refused + bundles.refused) },
  { title: "Oldest entry", kind: "number", cell: ({ oldestWaitingAt }) => <Age at={oldestWaitingAt} /> },
];

export function TenantsTable() {
  const { query } = useLocation();
  const search = useFilter("search");
  const state = TENANT_STATES.find((each) => each.state === query.state)?.state;
  const order = query.order === "name" ? "name" : undefined;
  const pages = usePages(
    (page, signal) => relay().listTenants({ search, state, order, ...page }, { signal }),
    [search, state, order],
    LIVE_MS,
  );
  const counts = pages.data?.counts;
  const tabs = [{ state: "all", title: "All" } as const, ...TENANT_STATES].map(({ state, title }) => ({
    value: state,
    title: counts ? `${title} ${formatCount(counts[state])}` : title,
  }));
  const empty =
    search || state ? (
      <NoMatch thing="tenant" page="tenants" />
    ) : (
      <Empty icon="tenants" title="There is no tenant yet">
        <p>
          An admin adds one here, or under <code>tenants</code> in <code>relay.yaml</code>.
        </p>
      </Empty>
    );
  return (
    <div class="card">
      <Tabs
        label="State"
        value={state ?? "all"}
        tabs={tabs}
        onChange={(state) => setQuery({ state: state === "all" ? undefined : state })}
      />
      <div class="fields">
        <SearchField placeholder="A part of the name" />
        <SelectField
          label="Order"
          none="Busiest first"
          options={["name"]}
          titles={{ name: "By name" }}
          value={order ?? ""}
          onChange={(order) => setQuery({ order })}
        />
      </div>
      <PagedTable label="Tenants" pages={pages} columns={COLUMNS} keyOf={({ name }) => name} empty={empty} />
    </div>
  );
}

function Name({ tenant: { name, destinations, states, lastRefusal } }: { tenant: TenantStatus }) {
  const sinks = useStatus().status.federating ? [...destinations, "/federate"] : destinations;
  return (
    <>
      <strong>
        <TenantLink name={name} />
      </strong>
      {states.includes("refused") && lastRefusal ? (
        <div class="toned small two-lines" data-tone="bad">
          Refused: {printable(lastRefusal.reason, 200)}
        </div>
      ) : (
        <div class="muted small">{sinks.length > 0 ? `To ${sinks.join(", ")}` : "No destination"}</div>
      )}
    </>
  );
}
