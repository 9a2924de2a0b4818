import type { AggregationStatus } from "../../../client/index.ts";
import { nameOfRule } from "../../../model/aggregation-rule.ts";
import { formatCount, printable } from "../../../model/text.ts";
import { useStatus } from "../../state/status.ts";
import { Card } from "../../ui/card.tsx";
import { type Column, Table } from "../../ui/table.tsx";

const FIGURES = {
  inputSeries: "Series in",
  outputSeries: "Series out",
  openWindows: "Open windows",
  samplesIn: "Samples in",
  samplesOut: "Samples out",
  late: "Late",
  repeats: "Repeats",
  ignored: "Ignored",
} as const;

const COLUMNS: Column<AggregationStatus>[] = [
  {
    title: "Rule",
    kind: "main",
    cell: ({ rule, name }) => nameOfRule(rule) + (name ? `: ${printable(name, 80)}` : ""),
  },
  ...Object.entries(FIGURES).map(
    ([figure, title]): Column<AggregationStatus> => ({
      title,
      kind: "number",
      cell: (row) => formatCount(row[figure as keyof typeof FIGURES]),
    }),
  ),
];

export function AggregationCard({ destination }: { destination: string }) {
  const rows = useStatus().status.aggregation?.filter((row) => row.destination === destination) ?? [];
  if (rows.length === 0) return null;
  return (
    <Card title="Aggregation" hint="For all tenants together. Samples are counted since the rule was last edited.">
      <Table label="Aggregation" columns={COLUMNS} rows={rows} keyOf={({ rule }) => String(rule)} />
    </Card>
  );
}
