import { useState } from "preact/hooks";
import type { TenantCardinality } from "../../../client/index.ts";
import { formatCount, printable } from "../../../model/text.ts";
import { Meter } from "../../charts/meter.tsx";
import { formatShare } from "../../format.ts";
import { linkTo } from "../../state/location.ts";
import { relay } from "../../state/session.ts";
import { useStatus } from "../../state/status.ts";
import { useDebounced } from "../../state/use-debounced.ts";
import { SLOW_MS, useResource } from "../../state/use-resource.ts";
import { Button } from "../../ui/button.tsx";
import { Card } from "../../ui/card.tsx";
import { Empty } from "../../ui/empty.tsx";
import { Loaded } from "../../ui/loaded.tsx";
import { Page } from "../../ui/page.tsx";
import { type Stat, Stats } from "../../ui/stats.tsx";
import { formatAge } from "../../views/age.tsx";
import { ChosenTenantField, NoTenant, useChosenTenant } from "../../views/chosen-tenant.tsx";
import { AggregationOffers } from "./aggregation-offers.tsx";
import { DropRule, type Entry } from "./drop-rule.tsx";

export function CardinalityPage() {
  const tenant = useChosenTenant();
  const settled = useDebounced(tenant);
  return (
    <Page
      title="Cardinality"
      purpose="Which metrics and labels make a tenant's series."
      actions={<ChosenTenantField tenant={tenant} />}
    >
      {settled ? <Sketch tenant={settled} /> : <NoTenant />}
    </Page>
  );
}

function Sketch({ tenant }: { tenant: string }) {
  const { now } = useStatus().status;
  const sketch = useResource((signal) => relay().cardinality({ tenant }, { signal }), [tenant], SLOW_MS);
  const [chosen, choose] = useState<Entry>();
  return (
    <Loaded resource={sketch} refusal="The cardinality could not be read">
      {(data) => {
        if (data.metrics.length === 0) return <NothingSeen tenant={data.tenant} />;
        const metrics = data.metrics.map(
          (each): Entry => ({ ...each, kind: "metric", count: each.series, afterRules: each.seriesAfterRules }),
        );
        const labels = data.labels.map(
          (each): Entry => ({ ...each, kind: "label", count: each.values, afterRules: each.valuesAfterRules }),
        );
        return (
          <>
            <Stats stats={statsOf(data, now)} />
            <div class="columns">
              <Ranking title="Top metrics" hint="By number of series." entries={metrics} onChoose={choose} />
              <Ranking title="Top labels" hint="By number of distinct values." entries={labels} onChoose={choose} />
            </div>
            <AggregationOffers tenant={data.tenant} labels={data.labels} />
            {chosen && <DropRule entry={chosen} tenant={data.tenant} onClose={() => choose(undefined)} />}
          </>
        );
      }}
    </Loaded>
  );
}

function statsOf(data: TenantCardinality, now: number): Stat[] {
  const { series, seriesAfterRules: left, limit, since = now, completeSince = since } = data;
  return [
    { name: "Series", value: formatCount(series), note: "All figures here are estimates" },
    {
      name: "After its rules",
      value: formatCount(left),
      note: left < series ? `${formatShare(series - left, series)} fewer` : "None are dropped",
    },
    limit
      ? {
          name: "Series limit",
          value: formatCount(limit),
          note:
            left > limit
              ? `Its rules leave ${formatCount(left - limit)} too many`
              : `${formatShare(left, limit)} in use`,
          tone: left > 0.9 * limit ? "warn" : undefined,
        }
      : { name: "Series limit", value: "None", note: "Set one with limits.active_series" },
    {
      name: "Counted over",
      value: formatAge(since, now),
      note: completeSince > since ? `Every request for the last ${formatAge(completeSince, now)}` : undefined,
    },
  ];
}

interface RankingProps {
  title: string;
  hint: string;
  entries: Entry[];
  onChoose(entry: Entry): void;
}

function Ranking({ title, hint, entries, onChoose }: RankingProps) {
  const most = Math.max(...entries.map((entry) => Math.max(entry.count, entry.afterRules)));
  return (
    <Card title={title} hint={hint}>
      <ol class="ranking">
        {entries.map((entry) => (
          <li key={entry.name}>
            <code>{printable(entry.name, 200)}</code>
            <span>
              <strong>{formatCount(entry.count)}</strong>
              {entry.afterRules !== entry.count && (
                <span class="muted"> → {formatCount(entry.afterRules)} after rules</span>
              )}
            </span>
            <Button
              kind="quiet"
              label={`${verbOf(entry)} for ${printable(entry.name, 200)}`}
              onClick={() => onChoose(entry)}
            >
              {verbOf(entry)}
            </Button>
            <Meter part={Math.max(entry.count, entry.afterRules)} whole={most} />
          </li>
        ))}
      </ol>
    </Card>
  );
}

function verbOf({ dropRule }: Entry): string {
  return dropRule ? "Drop rule" : "Advice";
}

function NothingSeen({ tenant }: { tenant: string }) {
  return (
    <div class="card">
      <Empty icon="cardinality" title={`No series from ${printable(tenant)} yet`}>
        <p>
          Counts appear shortly after its next samples. The <a href={linkTo("tenants")}>list of tenants</a> shows who is
          sending.
        </p>
      </Empty>
    </div>
  );
}
