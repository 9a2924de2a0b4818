import type { DestinationStatus, HistoryPoint } from "../../../client/index.ts";
import { relay } from "../../state/session.ts";
import { LIVE_MS, useResource } from "../../state/use-resource.ts";
import { Loaded } from "../../ui/loaded.tsx";
import { HistoryCharts } from "../../views/history-charts.tsx";

export function HistoryCards({ destination: { name, unit } }: { destination: DestinationStatus }) {
  const history = useResource((signal) => relay().history({}, { signal }), [], LIVE_MS);
  return (
    <Loaded resource={history} refusal="The last hour could not be read">
      {({ destinations }) => {
        const points = destinations.find((each) => each.name === name)?.points ?? [];
        const line = (field: keyof HistoryPoint) => ({ name: field, points, field });
        const rates = [line("accepted"), line("delivered"), line("filtered")];
        return <HistoryCharts title="Rates" unit={unit} rates={rates} backlog={[line("waiting")]} />;
      }}
    </Loaded>
  );
}
