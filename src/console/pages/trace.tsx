import type { ComponentChildren } from "preact";
import { useEffect, useState } from "preact/hooks";
import type { Labels, TracedSeries, TraceResult, TraceStep } from "../../client/index.ts";
import { countOf, printable } from "../../model/text.ts";
import { linkTo, setQuery, useLocation } from "../state/location.ts";
import { relay } from "../state/session.ts";
import { useDestinations } from "../state/status.ts";
import { useDebounced } from "../state/use-debounced.ts";
import { LIVE_MS, useResource } from "../state/use-resource.ts";
import { Badge } from "../ui/badge.tsx";
import { Button } from "../ui/button.tsx";
import { Empty } from "../ui/empty.tsx";
import { TextField } from "../ui/fields.tsx";
import { Loaded } from "../ui/loaded.tsx";
import { Notice } from "../ui/notice.tsx";
import { Page } from "../ui/page.tsx";
import { Age } from "../views/age.tsx";
import { ChosenTenantField, useChosenTenant } from "../views/chosen-tenant.tsx";
import { StateBadge } from "../views/flow-state.tsx";
import { Series } from "../views/series.tsx";
import { type Step, Steps } from "../views/steps.tsx";

export function TracePage() {
  const { selector } = useLocation().query;
  const tenant = useChosenTenant();
  const settledTenant = useDebounced(tenant);
  const [runs, setRuns] = useState(0);
  return (
    <Page title="Trace" purpose="Follow a series through rules and limits to where it ends up.">
      <div class="card">
        <SelectorForm tenant={tenant} onSubmit={() => setRuns(runs + 1)}>
          <ChosenTenantField tenant={tenant} />
        </SelectorForm>
      </div>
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

/** Puts the selector in the address. `children` are fields that come before it. */
export function SelectorForm({
  tenant,
  onSubmit,
  children,
}: {
  tenant: string;
  onSubmit(): void;
  children?: ComponentChildren;
}) {
  const { selector = "" } = useLocation().query;
  const [typed, setTyped] = useState(selector);
  useEffect(() => setTyped(selector), [selector]);

  function submit(event: Event) {
    event.preventDefault();
    setQuery({ selector: typed.trim() });
    onSubmit();
  }

  return (
    <form class="fields" onSubmit={submit}>
      {children}
      <TextField label="Selector" kind="code" placeholder='up{job="node"}' value={typed} onChange={setTyped} />
      <Button kind="primary" submit disabled={!tenant || !typed.trim()}>
        Trace
      </Button>
    </form>
  );
}

export function Trace({ tenant, selector, run }: { tenant: string; selector: string; run: number }) {
  const trace = useResource(
    (signal) => relay().trace({ tenant, selector }, { signal }),
    [tenant, selector, run],
    LIVE_MS,
  );
  return (
    <Loaded resource={trace} refusal="This cannot be traced">
      {(result) => (
        <>
          <Source result={result} />
          {result.series.map((series, index) => (
            <Journey key={JSON.stringify(series.labels)} tenant={tenant} series={series} open={index === 0} />
          ))}
        </>
      )}
    </Loaded>
  );
}

function Source({ result: { source, series, notes } }: { result: TraceResult }) {
  const isSeen = source === "seen";
  const title = isSeen
    ? `Traced ${countOf(series.length, "series", "series")} that the tenant sent lately`
    : "Waiting for a matching series";
  return (
    <Notice tone={isSeen ? "accent" : "warn"} title={title}>
      {notes.map((note) => (
        <p key={note}>{printable(note)}</p>
      ))}
    </Notice>
  );
}

const LIMITS = ["samples_per_second", "active_series"];

function Journey({ tenant, series, open }: { tenant: string; series: TracedSeries; open: boolean }) {
  const routed = series.steps.findLast((step) => step.labels)?.labels ?? series.labels;
  return (
    <details class="card fold" open={open}>
      <summary>
        <Series labels={series.labels} />
        <Verdict series={series} />
      </summary>
      <div class="stack">
        {series.seenAt !== undefined && (
          <p class="muted">
            Came by {printable(series.via ?? "")}, <Age at={series.seenAt} ago />.{" "}
            {series.steps.some(({ stage, effect }) => effect === "stopped" && LIMITS.includes(stage)) && (
              <a href={linkTo("tenant", { name: tenant })}>See what the tenant was refused</a>
            )}
          </p>
        )}
        <Steps from={series.labels} steps={series.steps.map(stepOf)} />
        <div class="columns">
          {series.destinations.map((destination) => (
            <Branch
              key={destination.name}
              from={routed}
              destination={destination}
              isSeen={series.seenAt !== undefined}
            />
          ))}
        </div>
      </div>
    </details>
  );
}

type Branching = TracedSeries["destinations"][number];

const ON_THE_WAY: Record<string, string> = { waiting: "Waits for", unconfirmed: "May have reached" };

function Verdict({ series: { seenAt, steps, destinations } }: { series: TracedSeries }) {
  const stop = steps.find((step) => step.effect === "stopped");
  const reached = destinations.filter((destination) => destination.reached);
  const listOf = (some: Branching[]) =>
    some.length > 3 ? countOf(some.length, "destination") : some.map(({ name }) => name).join(", ");
  if (seenAt === undefined) {
    return (
      <Badge>What if: {stop ? `${stop.stage} would stop it` : `would reach ${listOf(reached) || "nothing"}`}</Badge>
    );
  }
  if (stop) return <Badge tone="bad">Stopped by {stop.stage}</Badge>;
  if (reached.length === 0) return <Badge tone="bad">Reaches no destination</Badge>;
  const verbOf = ({ delivery }: Branching) => ON_THE_WAY[delivery?.state ?? ""] ?? "Reaches";
  return (
    <>
      {[...new Set(reached.map(verbOf))].map((verb) => (
        <Badge key={verb} tone={verb === "Reaches" ? "good" : "warn"}>
          {verb} {listOf(reached.filter((destination) => verbOf(destination) === verb))}
        </Badge>
      ))}
    </>
  );
}

function Branch({ from, destination, isSeen }: { from: Labels; destination: Branching; isSeen: boolean }) {
  const { reached, labels, steps, delivery } = destination;
  const name = destination.backend ?? destination.name;
  const state = useDestinations().find((each) => each.name === name)?.state;
  const title = !isSeen ? "Would be sent as" : delivery?.state === "waiting" ? "To be sent as" : "Sent as";
  const arrival: Step[] = reached ? [{ title, effect: "passed", labels: labels ?? from }] : [];
  return (
    <section class="branch" aria-label={name}>
      <h3 class="row">
        {state ? <a href={linkTo("destinations", { name })}>{printable(name)}</a> : printable(name)}
        {reached && state && <StateBadge state={state} />}
        {!reached && <Badge>Not reached</Badge>}
      </h3>
      <Steps from={from} steps={[...steps.map(stepOf), ...arrival]} />
      {reached && delivery && <p class="muted">{printable(delivery.detail)}.</p>}
      {delivery?.deadLetter && <a href={linkTo("dead-letters", { id: delivery.deadLetter })}>Open the dead letter</a>}
    </section>
  );
}

function stepOf({ stage, ...step }: TraceStep): Step {
  return { title: stage, ...step };
}
