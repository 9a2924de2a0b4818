import type { ScrapeStatus } from "../../../client/index.ts";
import { formatCount, formatDuration, printable } from "../../../model/text.ts";
import { useStatus } from "../../state/status.ts";
import { Badge } from "../../ui/badge.tsx";
import { Card } from "../../ui/card.tsx";
import { Loaded } from "../../ui/loaded.tsx";
import { type Column, Table } from "../../ui/table.tsx";
import { Age } from "../../views/age.tsx";

const HEALTH = {
  up: <Badge tone="good">Up</Badge>,
  down: <Badge tone="bad">Down</Badge>,
  unknown: <Badge>Not run yet</Badge>,
};

const COLUMNS: Column<ScrapeStatus>[] = [
  { title: "Job", kind: "main", cell: (job) => <Job job={job} /> },
  { title: "State", cell: ({ health }) => HEALTH[health] },
  { title: "Every", kind: "number", cell: ({ intervalMs }) => formatDuration(intervalMs) },
  { title: "Samples", kind: "number", cell: ({ samples }) => formatCount(samples ?? 0) },
  { title: "Last success", kind: "number", cell: ({ lastSuccessAt }) => <Age at={lastSuccessAt} ago /> },
];

/** Most relays scrape nothing, and then there is no card. */
export function ScrapesCard() {
  const { scrapes } = useStatus();
  if (scrapes.data ? scrapes.data.items.length === 0 : scrapes.error === undefined) return null;
  return (
    <Card title="Scrape jobs">
      <Loaded resource={scrapes} refusal="The scrape jobs could not be listed">
        {({ items }) => <Table label="Scrape jobs" columns={COLUMNS} rows={items} keyOf={({ name }) => name} />}
      </Loaded>
    </Card>
  );
}

function Job({ job: { name, url, health, lastError } }: { job: ScrapeStatus }) {
  return (
    <>
      <strong>{printable(name)}</strong>
      <div class="muted small">{url}</div>
      {health === "down" && lastError && (
        <div class="toned small" data-tone="bad">
          {printable(lastError)}
        </div>
      )}
    </>
  );
}
