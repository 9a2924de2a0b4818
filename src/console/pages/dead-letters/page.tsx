import type { DeadLetter, DeadLetterFilter } from "../../../client/index.ts";
import { printable } from "../../../model/text.ts";
import { formatUnits } from "../../format.ts";
import { linkTo, setQuery, useLocation } from "../../state/location.ts";
import { relay } from "../../state/session.ts";
import { useDestinations, useIsRemoved, useStatus } from "../../state/status.ts";
import { usePages } from "../../state/use-pages.ts";
import { LIVE_MS } from "../../state/use-resource.ts";
import { Badge } from "../../ui/badge.tsx";
import { Button } from "../../ui/button.tsx";
import { Empty } from "../../ui/empty.tsx";
import { SelectField, TextField } from "../../ui/fields.tsx";
import { Page } from "../../ui/page.tsx";
import { PagedTable } from "../../ui/paged-table.tsx";
import type { Column } from "../../ui/table.tsx";
import { AdminOnly } from "../../views/admin-only.tsx";
import { Age } from "../../views/age.tsx";
import { NoMatch } from "../../views/no-match.tsx";
import { useFilter } from "../../views/search-field.tsx";
import { TenantField } from "../../views/tenant-field.tsx";
import { TenantLink } from "../../views/tenant-link.tsx";
import { discard, discardAll, isFiltered, replay, replayAll } from "./actions.ts";
import { ByDestination } from "./by-destination.tsx";
import { LetterDrawer } from "./letter-drawer.tsx";

type Act = (action: Promise<boolean>) => Promise<void>;

const KINDS = { whole: "Dead letters", partial: "Partly refused" };

export function DeadLettersPage() {
  const { refresh } = useStatus();
  const isRemoved = useIsRemoved();
  const { query } = useLocation();
  const filter: DeadLetterFilter = {
    destination: query.destination,
    tenant: useFilter("tenant"),
    reason: useFilter("reason"),
    partial: query.kind ? query.kind === "partial" : undefined,
  };
  const pages = usePages(
    (page, signal) => relay().listDeadLetters({ ...filter, ...page }, { signal }),
    [filter],
    LIVE_MS,
  );

  const act: Act = async (action) => {
    if (!(await action)) return;
    setQuery({ id: undefined });
    pages.reload();
    refresh();
  };

  // "All" must mean what the list shows, so not while it is catching up with the filter.
  const isTyping = filter.tenant !== query.tenant || filter.reason !== query.reason;
  const disabled = isTyping || pages.outdated || !pages.data?.items.length;
  const actions = (
    <AdminOnly>
      <Button
        icon="replay"
        disabled={disabled || pages.data?.items.every(({ destination }) => isRemoved(destination))}
        onClick={() => act(replayAll(filter))}
      >
        Replay all
      </Button>
      <Button icon="discard" disabled={disabled} onClick={() => act(discardAll(filter))}>
        Discard all
      </Button>
    </AdminOnly>
  );
  return (
    <Page title="Dead letters" purpose="What an upstream refused for good, kept with its reason." actions={actions}>
      <div class="card">
        <Filters />
        <PagedTable
          label="Dead letters"
          pages={pages}
          columns={columnsOf(act, isRemoved)}
          keyOf={({ id }) => id}
          empty={<NoLetters filtered={isFiltered(filter)} />}
        />
      </div>
      <ByDestination />
      {query.id && <LetterDrawer key={query.id} id={query.id} act={act} />}
    </Page>
  );
}

function Filters() {
  const destinations = useDestinations();
  const { destination = "", tenant = "", reason = "", kind = "" } = useLocation().query;
  return (
    <div class="fields fill">
      <TextField
        label="Reason"
        kind="search"
        placeholder="A part of the upstream's answer"
        value={reason}
        onChange={(reason) => setQuery({ reason })}
      />
      <TenantField none="All tenants" value={tenant} onChange={(tenant) => setQuery({ tenant })} />
      <SelectField
        label="Destination"
        none="All destinations"
        options={destinations.map(({ name }) => name)}
        value={destination}
        onChange={(destination) => setQuery({ destination })}
      />
      <SelectField
        label="Kind"
        none="All kinds"
        options={Object.keys(KINDS)}
        titles={KINDS}
        value={kind}
        onChange={(kind) => setQuery({ kind })}
      />
    </div>
  );
}

function columnsOf(act: Act, isRemoved: (destination: string) => boolean): Column<DeadLetter>[] {
  const buttons = (letter: DeadLetter) => (
    <div class="row">
      <Button onClick={() => setQuery({ id: letter.id })}>Read</Button>
      <AdminOnly>
        {!isRemoved(letter.destination) && <Button onClick={() => act(replay(letter))}>Replay</Button>}
        <Button kind="quiet" icon="discard" label="Discard" onClick={() => act(discard(letter))} />
      </AdminOnly>
    </div>
  );
  return [
    { title: "Status", cell: (letter) => <Status letter={letter} /> },
    { title: "Reason", kind: "main", cell: ({ reason }) => <span class="two-lines">{printable(reason, 400)}</span> },
    { title: "Tenant", cell: ({ tenant }) => <TenantLink name={tenant} /> },
    { title: "Destination", cell: ({ destination }) => printable(destination) },
    { title: "Holds", kind: "number", cell: ({ units, unit }) => formatUnits(units, unit) },
    { title: "Refused", kind: "number", cell: ({ at }) => <Age at={at} ago /> },
    { title: "Actions", kind: "actions", cell: buttons },
  ];
}

function Status({ letter: { status, partial } }: { letter: DeadLetter }) {
  return (
    <>
      <Badge tone={partial ? "neutral" : "warn"}>{status || "Set aside"}</Badge>
      {partial && <div class="muted small">Partly refused</div>}
    </>
  );
}

function NoLetters({ filtered }: { filtered: boolean }) {
  return filtered ? (
    <NoMatch thing="dead letter" page="dead-letters" />
  ) : (
    <Empty icon="check" title="No dead letters">
      <p>
        No upstream has refused anything for good. If a sample is missing all the same,{" "}
        <a href={linkTo("trace")}>trace it</a> or look for a <a href={linkTo("destinations")}>backlog</a>.
      </p>
    </Empty>
  );
}
