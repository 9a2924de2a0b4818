import type { Change } from "../../client/index.ts";
import { printable } from "../../model/text.ts";
import { setQuery, useLocation } from "../state/location.ts";
import { relay } from "../state/session.ts";
import { usePages } from "../state/use-pages.ts";
import { SLOW_MS } from "../state/use-resource.ts";
import { Empty } from "../ui/empty.tsx";
import { Page } from "../ui/page.tsx";
import { PagedTable } from "../ui/paged-table.tsx";
import type { Column } from "../ui/table.tsx";
import { Age } from "../views/age.tsx";
import { NoMatch } from "../views/no-match.tsx";
import { useFilter } from "../views/search-field.tsx";
import { TenantField } from "../views/tenant-field.tsx";
import { TenantLink } from "../views/tenant-link.tsx";

const COLUMNS: Column<Change>[] = [
  { title: "Change", kind: "main", cell: (change) => <What change={change} /> },
  { title: "Tenant", cell: ({ tenant }) => tenant && <TenantLink name={tenant} /> },
  { title: "By", cell: ({ actor }) => printable(actor) },
  { title: "From", cell: ({ address }) => address && printable(address) },
  { title: "When", kind: "number", cell: ({ at }) => <Age at={at} ago /> },
];

export function ChangesPage() {
  const { query } = useLocation();
  const tenant = useFilter("tenant");
  const pages = usePages((page, signal) => relay().listChanges({ tenant, ...page }, { signal }), [tenant], SLOW_MS);
  const empty = tenant ? (
    <NoMatch thing="change" page="changes" />
  ) : (
    <Empty icon="changes" title="Nothing has been changed yet">
      <p>
        Edits to <code>relay.yaml</code> are not recorded here.
      </p>
    </Empty>
  );
  return (
    <Page
      title="Changes"
      purpose="Who changed what through the console, the command line or the API, the newest first."
    >
      <div class="card">
        <div class="fields">
          <TenantField none="All tenants" value={query.tenant ?? ""} onChange={(tenant) => setQuery({ tenant })} />
        </div>
        <PagedTable label="Changes" pages={pages} columns={COLUMNS} keyOf={({ id }) => String(id)} empty={empty} />
      </div>
    </Page>
  );
}

function What({ change: { action, detail } }: { change: Change }) {
  const words = action.replace(/[A-Z]/g, (capital) => ` ${capital.toLowerCase()}`);
  return (
    <>
      <strong>{words.replace(/^./, (first) => first.toUpperCase())}</strong>
      <div class="muted small">{printable(spaced(detail))}</div>
    </>
  );
}

/** The fields, with room to wrap between them. JSON that was cut is shown as it is. */
function spaced(detail: string): string {
  try {
    return Object.entries(JSON.parse(detail))
      .map(([key, value]) => `${key}: ${JSON.stringify(value)}`)
      .join(", ");
  } catch {
    return detail;
  }
}
