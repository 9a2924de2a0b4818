import type { TenantDetail } from "../../../client/index.ts";
import { formatCount, printable } from "../../../model/text.ts";
import { Card } from "../../ui/card.tsx";
import { type Column, Table } from "../../ui/table.tsx";
import { Age } from "../../views/age.tsx";

/** Nothing for a tenant that was never refused. */
export function RefusalsCard({ tenant: { refusedBy, refusedRequests, lastRefusal } }: { tenant: TenantDetail }) {
  const reasons = Object.keys({ ...refusedRequests, ...refusedBy });
  if (reasons.length === 0) return null;
  const columns: Column<string>[] = [
    { title: "Reason", kind: "main", cell: (reason) => <code>{printable(reason)}</code> },
    { title: "Whole requests", kind: "number", cell: (reason) => formatCount(refusedRequests[reason] ?? 0) },
    { title: "Samples and bundles", kind: "number", cell: (reason) => formatCount(refusedBy[reason] ?? 0) },
  ];
  const hint = lastRefusal && (
    <>
      The last was <Age at={lastRefusal.at} ago />: {printable(lastRefusal.reason, 300)}
    </>
  );
  return (
    <Card title="Refusals" hint={hint}>
      <Table label="Refusals" columns={columns} rows={reasons} keyOf={(reason) => reason} />
    </Card>
  );
}
