import { useMemo, useState } from "preact/hooks";
import { relay } from "../../state/session.ts";
import { useStore } from "../../state/store.ts";
import { useDebounced } from "../../state/use-debounced.ts";
import { useResource } from "../../state/use-resource.ts";
import { Empty } from "../../ui/empty.tsx";
import { Loaded } from "../../ui/loaded.tsx";
import { Page } from "../../ui/page.tsx";
import { ChosenTenantField, useChosenTenant } from "../../views/chosen-tenant.tsx";
import { AggregationOutcome } from "./aggregation-outcome.tsx";
import { chooseRules, isAggregation } from "./chosen-rules.ts";
import { draftRules, draftSeries } from "./draft.ts";
import { OtherDrafts } from "./other-drafts.tsx";
import { Outcome } from "./outcome.tsx";
import { RulesCard } from "./rules-card.tsx";
import { SeriesCard } from "./series-card.tsx";

export function LabPage() {
  const tenant = useChosenTenant();
  const draft = useStore(draftRules);
  const [title, setTitle] = useState("");
  const [destination, setDestination] = useState("");
  const settledTenant = useDebounced(tenant);
  const chosen = useMemo(() => chooseRules(draft, title), [draft, title]);
  const rules = useDebounced(chosen.toTry);
  const Result = isAggregation(rules) ? AggregationResult : Preview;
  const series = useDebounced(useStore(draftSeries));
  return (
    <Page
      title="Relabel lab"
      purpose="Try rules in a tenant's path, in place of its own. Nothing here changes the relay."
      actions={<ChosenTenantField tenant={tenant} />}
    >
      <OtherDrafts />
      <div class="columns">
        <RulesCard
          tenant={tenant}
          chosen={chosen}
          onChoose={setTitle}
          destination={destination}
          onDestination={setDestination}
        />
        <SeriesCard tenant={tenant} />
      </div>
      {series.trim() ? (
        <Result rules={rules} series={series} tenant={settledTenant} destination={destination} />
      ) : (
        <Empty icon="lab" title="No series to try the rules on">
          <p>Paste some, such as an exporter's whole page of metrics, or capture what a tenant is sending.</p>
        </Empty>
      )}
    </Page>
  );
}

type PreviewProps = Record<"rules" | "series" | "tenant" | "destination", string>;

function placeOf({ tenant, destination }: PreviewProps) {
  return tenant ? { tenant, destination: destination || undefined } : {};
}

function AggregationResult(props: PreviewProps) {
  const input = { rules: props.rules, series: props.series, ...placeOf(props) };
  const preview = useResource((signal) => relay().previewAggregation(input, { signal }), [input]);
  return (
    <Loaded resource={preview} refusal="The rules could not be tried">
      {(data) => <AggregationOutcome preview={data} />}
    </Loaded>
  );
}

function Preview(props: PreviewProps) {
  const { rules, series } = props;
  const place = placeOf(props);
  const preview = useResource(
    (signal) => relay().previewRelabel({ rules: rules.trim() ? rules : [], series, ...place }, { signal }),
    [rules, series, place],
  );
  return (
    <Loaded resource={preview} refusal="The rules could not be tried">
      {(data) => <Outcome preview={data} />}
    </Loaded>
  );
}
