import type { DestinationStatus } from "../../../client/index.ts";
import { relay } from "../../state/session.ts";
import { usePages } from "../../state/use-pages.ts";
import { LIVE_MS } from "../../state/use-resource.ts";
import { Card } from "../../ui/card.tsx";
import { Empty } from "../../ui/empty.tsx";
import { PagedTable } from "../../ui/paged-table.tsx";
import { queueColumns } from "../../views/queue-columns.tsx";
import { SearchField, useFilter } from "../../views/search-field.tsx";
import { TenantLink } from "../../views/tenant-link.tsx";

export function QueuesCard({ destination: { name, unit } }: { destination: DestinationStatus }) {
  const search = useFilter("search");
  const pages = usePages(
    async (page, signal) => {
      const { queues, next } = await relay().status({ destination: name, search, ...page }, { signal });
      return { items: queues, next };
    },
    [name, search],
    LIVE_MS,
  );
  const columns = queueColumns("Tenant", ({ tenant }) => <TenantLink name={tenant} />, pages.reload);
  const empty = (
    <Empty icon="destinations" title={search ? "No queue matches" : "No queues yet"}>
      <p>{search ? "Try a shorter part of the tenant's name." : "A tenant's queue appears with its first request."}</p>
    </Empty>
  );
  return (
    <Card title="Queues" hint={`One for each tenant, the largest backlog first. Counts are ${unit}.`}>
      <SearchField placeholder="A part of the tenant's name" />
      <PagedTable
        label="Queues"
        pages={pages}
        columns={columns}
        keyOf={({ destination, tenant }) => `${tenant} ${destination}`}
        empty={empty}
      />
    </Card>
  );
}
