import { useEffect, useState } from "preact/hooks";
import type { Labels, TracedSeries, TraceResult, TraceStep } from "../../client/index.ts";
import { countOf, printable } from "../../model/text.ts";
import { linkTo, setQuery, useLocation } from "../state/location.ts";
import { relay } from "../state/session.ts";
import { useStatus } from "../state/status.ts";
import { useDebounced } from "../state/use-debounced.ts";
import { useResource } from "../state/use-resource.ts";
import { Badge } from "../ui/badge.tsx";
import { Button } from "../ui/button.tsx";
import { Empty } from "../ui/empty.tsx";
import { TextField } from "../ui/fields.tsx";
import { Loaded } from "../ui/loaded.tsx";
import { Notice } from "../ui/notice.tsx";
import { Page } from "../ui/page.tsx";
import { ChosenTenantField, useChosenTenant } from "../views/chosen-tenant.tsx";
import { StateBadge } from "../views/flow-state.tsx";
import { Series } from "../views/series.tsx";
import { type Step, Steps } from "../views/steps.tsx";

export function TracePage() {
  const { selector = "" } = useLocation().query;
  const tenant = useChosenTenant();
  const settledTenant = useDebounced(tenant);
  const [typed, setTyped] = useState(selector);
  const [runs, setRuns] = useState(0);
  useEffect(() => setTyped(selector), [selector]);

  function submit(event: Event) {
    event.preventDefault();
    setQuery({ selector: typed.trim() });
    setRuns(runs + 1);
  }

  return (
    <Page title="Trace" purpose="Follow a series through rules and limits to where it ends up.">
      <form class="card" onSubmit={submit}>
        <div class="fields">
          <ChosenTenantField tenant={tenant} />
          <TextField label="Selector" kind="code" placeholder='up{job="node"}' value={typed} onChange={setTyped} />
          <Button kind="primary" submit disabled={!tenant || !typed.trim()}>
            Trace
          </Button>
        </div>
      </form>
      {selector && settledTenant ? (
        <Trace tenant={settledTenant} selector={selector} run={runs} />
      ) : (
        <Empty icon="trace" title="Which series is missing?">
          <p>
            Enter its selector as the sender knows it, before any relabelling. You see the rule or limit that stops it,
            or the destinations that it reaches. Nothing is sent.
          </p>
        </Empty>
      )}
    </Page>
  );
}

function Trace({ tenant, selector, run }: { tenant: string; selector: string; run: number }) {
  const trace = useResource((signal) => relay().trace({ tenant, selector }, { signal }), [tenant, selector, run]);
  return (
    <Loaded resource={trace} refusal="This cannot be traced">
      {(result) => (
        <>
          <Source result={result} />
          {result.series.map((series, index) => (
            <Journey key={JSON.stringify(series.labels)} series={series} open={index === 0} />
          ))}
        </>
      )}
    </Loaded>
  );
}

function Source({ result: { source, series, notes } }: { result: TraceResult }) {
  const title =
    source === "seen"
      ? `Traced ${countOf(series.length, "series", "series")} that the tenant sent lately`
      : "Traced a series made from the selector";
  return (
    <Notice tone="accent" title={title}>
      {notes.map((note) => (
        <p key={note}>{printable(note)}</p>
      ))}
    </Notice>
  );
}

function Journey({ series, open }: { series: TracedSeries; open: boolean }) {
  const routed = series.steps.findLast((step) => step.labels)?.labels ?? series.labels;
  return (
    <details class="card fold" open={open}>
      <summary>
        <Series labels={series.labels} />
        <Verdict series={series} />
      </summary>
      <div class="stack">
        <Steps from={series.labels} steps={series.steps.map(stepOf)} />
        <div class="columns">
          {series.destinations.map((destination) => (
            <Branch key={destination.name} from={routed} destination={destination} />
          ))}
        </div>
      </div>
    </details>
  );
}

function Verdict({ series: { steps, destinations } }: { series: TracedSeries }) {
  const stop = steps.find((step) => step.effect === "stopped");
  if (stop) return <Badge tone="bad">Stopped by {stop.stage}</Badge>;
  const reached = destinations.filter((destination) => destination.reached).map(({ name }) => name);
  if (reached.length === 0) return <Badge tone="bad">Reaches no destination</Badge>;
  return (
    <Badge tone="good">
      Reaches {reached.length > 3 ? countOf(reached.length, "destination") : reached.join(", ")}
    </Badge>
  );
}

function Branch({ from, destination }: { from: Labels; destination: TracedSeries["destinations"][number] }) {
  const { name, reached, labels, steps } = destination;
  const state = useStatus().status.destinations.find((each) => each.name === name)?.state;
  const arrival: Step[] = reached ? [{ title: "Sent as", effect: "passed", labels: labels ?? from }] : [];
  return (
    <section class="branch" aria-label={name}>
      <h3 class="row">
        {state ? <a href={linkTo("destinations", { name })}>{printable(name)}</a> : printable(name)}
        {reached && state && <StateBadge state={state} />}
        {!reached && <Badge>Not reached</Badge>}
      </h3>
      <Steps from={from} steps={[...steps.map(stepOf), ...arrival]} />
    </section>
  );
}

function stepOf({ stage, ...step }: TraceStep): Step {
  return { title: stage, ...step };
}
