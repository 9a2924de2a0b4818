import { useEffect, useMemo, useState } from "preact/hooks";
import { ApiError } from "../../../client/index.ts";
import { parseSites, type Site } from "../../../client/sites.ts";
import { decodeText } from "../../../config/text.ts";
import { utf8 } from "../../../model/bytes.ts";
import { messageOf } from "../../../model/error.ts";
import { countOf, formatCount, printable } from "../../../model/text.ts";
import { Meter } from "../../charts/meter.tsx";
import { relay } from "../../state/session.ts";
import { Button } from "../../ui/button.tsx";
import { Dialog } from "../../ui/dialog.tsx";
import { FileField } from "../../ui/fields.tsx";
import { Failure } from "../../ui/loaded.tsx";
import { Notice } from "../../ui/notice.tsx";
import { saveFile } from "../../ui/save-file.ts";

type Outcome = { site: Site; token?: string; refusal?: string };

const NAMED = 5;
const REFUSALS_SHOWN = 50;

/** The relay judges the rest, row by row. */
const unnamed = ({ name }: Site) => (name ? [] : ["it has no name"]);

export function ImportSites({ onClose }: { onClose(): void }) {
  const [sheet, setSheet] = useState<Partial<ReturnType<typeof parseSites>> & { error?: unknown }>({});
  const [started, setStarted] = useState(false);
  const { sites = [], ignored = [], error } = sheet;
  if (started) return <Progress sites={sites} onClose={onClose} />;

  async function read(file?: File) {
    try {
      setSheet(file ? parseSites(decodeText(new Uint8Array(await file.arrayBuffer())), unnamed) : {});
    } catch (error) {
      setSheet({ error });
    }
  }

  const actions = (
    <>
      <Button onClick={onClose}>Cancel</Button>
      <Button kind="primary" disabled={sites.length === 0} onClick={() => setStarted(true)}>
        Add {sites.length > 0 && countOf(sites.length, "tenant")}
      </Button>
    </>
  );
  const names = sites.slice(0, NAMED).map(({ name }) => printable(name, 100));
  return (
    <Dialog kind="form" title="Add tenants from a CSV file" actions={actions} onClose={onClose}>
      <p class="muted">
        One row for each site, under a header with <code>name</code>. It may also have <code>expect_data_every</code>,{" "}
        <code>samples_per_second</code>, <code>active_series</code>, and labels such as <code>labels.region</code>.
      </p>
      <FileField label="CSV file" accept=".csv,.tsv,.txt" onChange={read} />
      {error !== undefined && <Failure error={error} refusal="This file cannot be used" />}
      {sites.length > 0 && (
        <Notice
          tone="accent"
          title={`${names.join(", ")}${sites.length > NAMED ? ` and ${formatCount(sites.length - NAMED)} more` : ""}`}
        >
          {ignored.length > 0 && <p>Columns that are not read: {printable(ignored.join(", "), 500)}.</p>}
        </Notice>
      )}
    </Dialog>
  );
}

function Progress({ sites, onClose }: { sites: Site[]; onClose(): void }) {
  const outcomes = useMemo<Outcome[]>(() => [], []);
  const stop = useMemo(() => new AbortController(), []);
  const [, setTried] = useState(0);
  const [ended, setEnded] = useState(false);

  // However this ends, the tokens are saved: the relay cannot show them again.
  useEffect(() => {
    const warn = (event: Event) => event.preventDefault();
    addEventListener("beforeunload", warn);
    void addEach(sites, stop.signal, (outcome) => setTried(outcomes.push(outcome))).then(() => {
      removeEventListener("beforeunload", warn);
      saveTokens(outcomes);
      setEnded(true);
    });
    return () => stop.abort();
  }, []);

  const refused = outcomes.filter(({ token }) => !token);
  const added = outcomes.length - refused.length;
  const actions = ended ? (
    <>
      {added > 0 && (
        <Button icon="download" onClick={() => saveTokens(outcomes)}>
          Save the tokens again
        </Button>
      )}
      <Button kind="primary" onClick={onClose}>
        Done
      </Button>
    </>
  ) : (
    <Button onClick={() => stop.abort()}>Stop</Button>
  );
  const title = `Added ${formatCount(added)} of ${countOf(sites.length, "tenant")}`;
  return (
    <Dialog kind="form" title={title} actions={actions} onClose={onClose}>
      <Meter part={outcomes.length} whole={sites.length} />
      {ended && added > 0 && (
        <Notice tone="warn" title="Their tokens are in tenant-tokens.csv, among your downloads">
          <p>Keep that file safe. The relay cannot show them again.</p>
        </Notice>
      )}
      {ended && outcomes.length < sites.length && <p>To add the rest, choose the same file again.</p>}
      {refused.length > 0 && (
        <Notice tone="bad" title={`${countOf(refused.length, "row")} could not be added`}>
          {refused.slice(0, REFUSALS_SHOWN).map(({ site, refusal = "" }) => (
            <p key={site.name}>
              {printable(site.name, 100)}: {printable(refusal, 500)}
            </p>
          ))}
        </Notice>
      )}
    </Dialog>
  );
}

/** A refusal of one row leaves the others to be tried. Any other failure would repeat, so it ends the run. */
async function addEach(sites: Site[], stopped: AbortSignal, report: (outcome: Outcome) => void): Promise<void> {
  for (const site of sites) {
    if (stopped.aborted) return;
    try {
      report({ site, token: (await relay().addTenant(site)).token });
    } catch (error) {
      report({ site, refusal: messageOf(error) });
      if (!(error instanceof ApiError && [400, 409].includes(error.status))) return;
    }
  }
}

function saveTokens(outcomes: Outcome[]): void {
  const lines = outcomes.flatMap(({ site, token }) => (token ? `${site.name},${token}\n` : []));
  if (lines.length > 0) saveFile("tenant-tokens.csv", utf8(`name,token\n${lines.join("")}`));
}
