import { countOf, formatCount, printable } from "../../../model/text.ts";
import { Meter } from "../../charts/meter.tsx";
import { linkTo } from "../../state/location.ts";
import { relay } from "../../state/session.ts";
import { SLOW_MS, useResource } from "../../state/use-resource.ts";
import { Card } from "../../ui/card.tsx";
import { Loaded } from "../../ui/loaded.tsx";

const METRICS_SHOWN = 5;

export function SeriesCard({ tenant }: { tenant: string }) {
  const sketch = useResource((signal) => relay().cardinality({ tenant }, { signal }), [tenant], SLOW_MS);
  const { data } = sketch;
  const hint =
    data &&
    (data.metrics.length > 0
      ? `About ${countOf(data.series, "series", "series")}, by metric.`
      : "Counts appear shortly after its next samples.");
  const actions = (
    <a class="button" href={linkTo("cardinality", { tenant })}>
      Metrics and labels
    </a>
  );
  return (
    <Card title="Cardinality" hint={hint} actions={actions}>
      <Loaded resource={sketch} refusal="The cardinality could not be read">
        {({ metrics }) => (
          <ol class="ranking brief">
            {metrics.slice(0, METRICS_SHOWN).map(({ name, series }) => (
              <li key={name}>
                <code>{printable(name, 200)}</code>
                <strong>{formatCount(series)}</strong>
                <Meter part={series} whole={metrics[0]?.series ?? 0} />
              </li>
            ))}
          </ol>
        )}
      </Loaded>
    </Card>
  );
}
