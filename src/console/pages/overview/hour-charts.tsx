import type { HistoryPoint, RelayHistory } from "../../../client/index.ts";
import { HistoryCharts } from "../../views/history-charts.tsx";

/** Samples, or on a relay with no metrics destination bundles: one axis cannot hold both. */
export function HourCharts({ history: { destinations } }: { history: RelayHistory }) {
  const unit = destinations.some((each) => each.unit === "samples") ? "samples" : "bundles";
  const charted = destinations.filter((each) => each.unit === unit);
  const linesOf = (field: keyof HistoryPoint) => charted.map(({ name, points }) => ({ name, points, field }));
  return <HistoryCharts title="Delivered" unit={unit} rates={linesOf("delivered")} backlog={linesOf("waiting")} />;
}
