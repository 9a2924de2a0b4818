import type { TenantStatus } from "../../client/index.ts";
import { countOf, formatCount, printable } from "../../model/text.ts";
import { formatCompact } from "../format.ts";
import { linkTo } from "../state/location.ts";
import { relay } from "../state/session.ts";
import { useStatus } from "../state/status.ts";
import { usePages } from "../state/use-pages.ts";
import { LIVE_MS } from "../state/use-resource.ts";
import { Empty } from "../ui/empty.tsx";
import { Page } from "../ui/page.tsx";
import { PagedTable } from "../ui/paged-table.tsx";
import type { Column } from "../ui/table.tsx";
import { SearchField, useFilter } from "../views/search-field.tsx";

const COLUMNS: Column<TenantStatus>[] = [
  { title: "Tenant", kind: "main", cell: (tenant) => <Name tenant={tenant} /> },
  { title: "Samples/s", kind: "number", cell: ({ samples }) => formatCompact(samples.perSecond) },
  { title: "Samples", kind: "number", cell: ({ samples }) => formatCount(samples.received) },
  { title: "Bundles", kind: "number", cell: ({ bundles }) => formatCount(bundles.received) },
  { title: "Refused", kind: "number", cell: (tenant) => <Refused tenant={tenant} /> },
  { title: "Actions", kind: "actions", cell: ({ name }) => <Links tenant={name} /> },
];

export function TenantsPage() {
  const { tenantCount } = useStatus().status;
  const search = useFilter("search");
  const pages = usePages((page, signal) => relay().listTenants({ search, ...page }, { signal }), [search], LIVE_MS);
  const empty = (
    <Empty icon="tenants" title={search ? "No tenant matches" : "No tenant is configured"}>
      <p>
        {search && "Try a shorter part of the name. "}To add a tenant, run <code>telemetry-relay token</code> and list
        it under <code>tenants</code> in <code>relay.yaml</code>.
      </p>
    </Empty>
  );
  return (
    <Page title="Tenants" purpose={`${countOf(tenantCount, "tenant")} and what each has sent, the busiest first.`}>
      <div class="card">
        <SearchField placeholder="A part of the name" />
        <PagedTable label="Tenants" pages={pages} columns={COLUMNS} keyOf={({ name }) => name} empty={empty} />
      </div>
    </Page>
  );
}

function Name({ tenant: { name, destinations } }: { tenant: TenantStatus }) {
  const sinks = useStatus().status.federating ? [...destinations, "/federate"] : destinations;
  return (
    <>
      <strong>{printable(name)}</strong>
      <div class="muted small">{sinks.length > 0 ? `To ${sinks.join(", ")}` : "No destination"}</div>
    </>
  );
}

function Refused({ tenant: { samples, bundles, refusedBy } }: { tenant: TenantStatus }) {
  return (
    <>
      {formatCount(samples.refused + bundles.refused)}
      {Object.entries(refusedBy).map(([reason, count]) => (
        <div key={reason} class="toned small" data-tone="warn">
          {printable(reason)}: {formatCompact(count)}
        </div>
      ))}
    </>
  );
}

function Links({ tenant }: { tenant: string }) {
  return (
    <div class="row">
      <a class="button" href={linkTo("trace", { tenant })} aria-label={`Trace ${tenant}`}>
        Trace
      </a>
      <a class="button" href={linkTo("cardinality", { tenant })} aria-label={`Cardinality of ${tenant}`}>
        Cardinality
      </a>
    </div>
  );
}
