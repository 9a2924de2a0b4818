import type { DeadLetterContent, SeriesView } from "../../../client/index.ts";
import { countOf, formatBytes, formatCount, printable } from "../../../model/text.ts";
import { formatMoment, formatUnits } from "../../format.ts";
import { setQuery } from "../../state/location.ts";
import { relay } from "../../state/session.ts";
import { useIsRemoved } from "../../state/status.ts";
import { useResource } from "../../state/use-resource.ts";
import { Button } from "../../ui/button.tsx";
import { Dialog } from "../../ui/dialog.tsx";
import { Facts } from "../../ui/facts.tsx";
import { Loaded } from "../../ui/loaded.tsx";
import { Notice } from "../../ui/notice.tsx";
import { AdminOnly } from "../../views/admin-only.tsx";
import { Bundles } from "../../views/bundles.tsx";
import { Series } from "../../views/series.tsx";
import { discard, download, replay } from "./actions.ts";

const FORMATS = {
  "remote-write-1": "Remote write 1.0",
  "remote-write-2": "Remote write 2.0",
  "suse-bundles": "SUSE bundles",
};

const SAMPLES_SHOWN = 3;
const NOTE_LENGTH = 500;

export function LetterDrawer({ id, act }: { id: string; act(action: Promise<boolean>): Promise<void> }) {
  const resource = useResource((signal) => relay().readDeadLetter({ id, limit: 200 }, { signal }), [id]);
  const letter = resource.data;
  const isRemoved = useIsRemoved();
  const actions = letter && (
    <>
      <Button icon="download" onClick={() => download(letter)}>
        Download
      </Button>
      <AdminOnly>
        <Button icon="discard" onClick={() => act(discard(letter))}>
          Discard
        </Button>
        {!isRemoved(letter.destination) && (
          <Button kind="primary" icon="replay" onClick={() => act(replay(letter))}>
            Replay
          </Button>
        )}
      </AdminOnly>
    </>
  );
  return (
    <Dialog
      kind="drawer"
      title={letter?.partial ? "Partly refused request" : "Dead letter"}
      actions={actions}
      onClose={() => setQuery({ id: undefined })}
    >
      <Loaded resource={resource} refusal="This dead letter could not be read">
        {(letter) => <Content letter={letter} />}
      </Loaded>
    </Dialog>
  );
}

function Content({ letter }: { letter: DeadLetterContent }) {
  const { destination, status, series, bundles, total, unreadable } = letter;
  const shown = (series ?? bundles ?? []).length;
  return (
    <>
      <Notice tone="warn" title={status ? `${destination} answered ${status}` : "The relay set this payload aside"}>
        <code>{printable(letter.reason)}</code>
        {letter.partial && <p>The backend kept the rest of this request. A replay sends all of it again.</p>}
      </Notice>
      <Facts
        facts={{
          Tenant: printable(letter.tenant),
          Refused: formatMoment(letter.at),
          Holds: `${formatUnits(letter.units, letter.unit)}, ${formatBytes(letter.bytes)}`,
          Format: FORMATS[letter.format],
          Id: <code>{letter.id}</code>,
        }}
      />
      {unreadable && (
        <Notice tone="bad" title="The payload cannot be decoded">
          <p>{printable(unreadable)}</p>
        </Notice>
      )}
      {series && (
        <ol class="divided" aria-label="Series">
          {series.map((each, index) => (
            <li key={index}>
              <Series labels={each.labels} />
              <div class="muted small">{describeSamples(each)}</div>
              {each.notes?.map((note, at) => (
                <div key={at} class="muted small">
                  {printable(note, NOTE_LENGTH)}
                </div>
              ))}
            </li>
          ))}
        </ol>
      )}
      {bundles && <Bundles bundles={bundles} />}
      {shown < total && (
        <p class="muted">
          These are the first {shown} of {formatCount(total)}. For the rest, download the payload and run{" "}
          <code>telemetry-relay inspect</code> on it.
        </p>
      )}
    </>
  );
}

function describeSamples({ samples, histograms, exemplars }: SeriesView): string {
  const more = samples.length - SAMPLES_SHOWN;
  const parts = [
    ...samples.slice(0, SAMPLES_SHOWN).map(({ value, timestamp }) => `${value} at ${formatMoment(timestamp)}`),
    more > 0 && countOf(more, "more sample"),
    histograms > 0 && countOf(histograms, "histogram"),
    exemplars > 0 && countOf(exemplars, "exemplar"),
  ];
  return parts.filter(Boolean).join(" · ");
}
