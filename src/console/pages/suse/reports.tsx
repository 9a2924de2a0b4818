import type { DestinationStatus, StagedReport } from "../../../client/index.ts";
import { formatBytes, formatCount, printable } from "../../../model/text.ts";
import { formatMoment, formatUnits } from "../../format.ts";
import { setQuery, useLocation } from "../../state/location.ts";
import { relay } from "../../state/session.ts";
import { useStatus } from "../../state/status.ts";
import { usePages } from "../../state/use-pages.ts";
import { LIVE_MS, useResource } from "../../state/use-resource.ts";
import { Button } from "../../ui/button.tsx";
import { Dialog } from "../../ui/dialog.tsx";
import { Empty } from "../../ui/empty.tsx";
import { Facts } from "../../ui/facts.tsx";
import { Loaded } from "../../ui/loaded.tsx";
import { Page } from "../../ui/page.tsx";
import { PagedTable } from "../../ui/paged-table.tsx";
import { saveFile } from "../../ui/save-file.ts";
import type { Column } from "../../ui/table.tsx";
import { Age } from "../../views/age.tsx";
import { Bundles } from "../../views/bundles.tsx";
import { Faults } from "../../views/faults.tsx";
import { FlushButton } from "../../views/flush-button.tsx";
import { NoMatch } from "../../views/no-match.tsx";
import { PauseButton } from "../../views/pause-button.tsx";
import { SearchFields, useSearch } from "./search.tsx";

const COLUMNS: Column<StagedReport>[] = [
  { title: "Report", kind: "main", cell: (report) => <Summary report={report} /> },
  { title: "Tenant", cell: ({ tenant }) => printable(tenant) },
  { title: "Size", kind: "number", cell: ({ bytes }) => formatBytes(bytes) },
  { title: "Staged", kind: "number", cell: ({ at }) => <Age at={at} ago /> },
  {
    title: "Actions",
    kind: "actions",
    cell: ({ id }) => (
      <div class="row">
        <Button onClick={() => setQuery({ id })}>Read</Button>
        <Button onClick={() => exportReport(id)}>Export</Button>
      </div>
    ),
  },
];

async function exportReport(id: string): Promise<void> {
  saveFile(`report-${id}.json`, await relay().exportReport({ id }));
}

export function ReportsPage() {
  const { destinations, faults } = useStatus().status;
  const { id } = useLocation().query;
  const filter = useSearch();
  const pages = usePages((page, signal) => relay().listReports({ ...filter, ...page }, { signal }), [filter], LIVE_MS);
  const suse = destinations.find(({ kind }) => kind === "suse");
  const actions = suse && (
    <>
      <PauseButton destination={suse} />
      <FlushButton destination={suse} />
    </>
  );
  return (
    <Page title="Staged reports" purpose="SUSE reports that wait on disk to be sent upstream." actions={actions}>
      <Faults faults={faults.filter((fault) => suse && fault.destination === suse.name)} />
      <div class="card">
        <SearchFields placeholder="A client UUID or telemetry type" />
        <PagedTable
          label="Staged reports"
          pages={pages}
          columns={COLUMNS}
          keyOf={({ id }) => id}
          empty={<NoReports suse={suse} filtered={Boolean(filter.search || filter.tenant)} />}
        />
      </div>
      {id && <ReportDrawer key={id} id={id} />}
    </Page>
  );
}

function Summary({ report: { types, clientIds } }: { report: StagedReport }) {
  return (
    <>
      <strong>{printable(types.join(", "), 160)}</strong>
      <div class="muted">
        <code>{printable(clientIds[0] ?? "", 120)}</code>
        {clientIds.length > 1 && ` and ${formatCount(clientIds.length - 1)} more`}
      </div>
    </>
  );
}

function ReportDrawer({ id }: { id: string }) {
  const report = useResource((signal) => relay().readReport({ id }, { signal }), [id]);
  const actions = report.data && (
    <Button icon="download" onClick={() => exportReport(id)}>
      Export
    </Button>
  );
  return (
    <Dialog kind="drawer" title="Staged report" actions={actions} onClose={() => setQuery({ id: undefined })}>
      <Loaded resource={report} refusal="This report could not be read">
        {({ tenant, at, bundleCount, bytes, bundles }) => (
          <>
            <Facts
              facts={{
                Tenant: printable(tenant),
                Staged: formatMoment(at),
                Holds: `${formatUnits(bundleCount, "bundles")}, ${formatBytes(bytes)}`,
              }}
            />
            <Bundles bundles={bundles} />
            {bundles.length < bundleCount && <p class="muted">Export the report to read the rest.</p>}
          </>
        )}
      </Loaded>
    </Dialog>
  );
}

function NoReports({ suse, filtered }: { suse?: DestinationStatus; filtered: boolean }) {
  if (filtered) {
    return <NoMatch thing="staged report" page="reports" note="A report leaves this list once the upstream has it." />;
  }
  if (!suse) {
    return (
      <Empty icon="reports" title="SUSE telemetry is off">
        <p>
          Add <code>{"suse: {}"}</code> to <code>relay.yaml</code> to accept reports, and <code>suse.upstream.url</code>{" "}
          to send them on.
        </p>
      </Empty>
    );
  }
  return (
    <Empty icon="reports" title="No report is waiting">
      <p>
        {suse.mode === "proxy" ? "Reports are proxied, so none is stored. " : "The next report appears here. "}
        {suse.counters.delivered > 0 && `So far ${formatUnits(suse.counters.delivered, "bundles")} went upstream. `}To
        send one of your own, run <code>telemetry-relay send</code>.
      </p>
    </Empty>
  );
}
