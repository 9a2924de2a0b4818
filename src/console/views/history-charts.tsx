import type { HistoryPoint } from "../../client/index.ts";
import { spanOf } from "../charts/span.ts";
import { TimeChart } from "../charts/time-chart.tsx";
import { formatCompact, formatRate } from "../format.ts";
import { Card } from "../ui/card.tsx";

interface HistoryLine {
  name: string;
  points: HistoryPoint[];
  field: keyof HistoryPoint;
}

interface HistoryChartsProps {
  /** Of the chart of rates. */
  title: string;
  unit: string;
  rates: HistoryLine[];
  backlog: HistoryLine[];
}

/** Rates beside backlog, on the same stretch of time. */
export function HistoryCharts({ title, unit, rates, backlog }: HistoryChartsProps) {
  const { from, words } = spanOf(rates.flatMap((line) => line.points));
  const recent = (points: HistoryPoint[] = []) => points.filter(({ at }) => at >= from);
  const times = recent(rates[0]?.points).map(({ at }) => at);
  if (times.length === 0) return null;
  const drawn = (lines: HistoryLine[]) =>
    lines.map(({ name, points, field }) => ({ name, values: recent(points).map((point) => point[field]) }));
  return (
    <div class="columns">
      <Card title={title} hint={`In ${unit} a second, over the last ${words}.`}>
        <TimeChart label={title} times={times} lines={drawn(rates)} format={formatRate} />
      </Card>
      <Card title="Backlog" hint={`In ${unit} waiting, over the last ${words}.`}>
        <TimeChart label="Backlog" times={times} lines={drawn(backlog)} format={formatCompact} />
      </Card>
    </div>
  );
}
