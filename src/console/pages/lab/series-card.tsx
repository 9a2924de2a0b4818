import { useEffect, useMemo, useState } from "preact/hooks";
import { countOf } from "../../../model/text.ts";
import { relay } from "../../state/session.ts";
import { useStore } from "../../state/store.ts";
import { Button } from "../../ui/button.tsx";
import { Card } from "../../ui/card.tsx";
import { Editor, TextField } from "../../ui/fields.tsx";
import { announce } from "../../ui/toasts.tsx";
import { draftSeries, replaceDraft } from "./draft.ts";

const CAPTURE = { seconds: 15, limit: 500 };

export function SeriesCard({ tenant }: { tenant: string }) {
  const series = useStore(draftSeries);
  const [selector, setSelector] = useState("");
  const [listening, setListening] = useState(false);
  // A capture that ends after the user has left must not replace their next draft.
  const left = useMemo(() => new AbortController(), []);
  useEffect(() => () => left.abort(), [left]);

  async function capture() {
    setListening(true);
    try {
      const request = { tenant, selector: selector.trim() || undefined, ...CAPTURE };
      const captured = (await relay().capture(request, { signal: left.signal })).series;
      if (captured.length === 0) {
        return announce(
          `${tenant} sent nothing that matches in ${CAPTURE.seconds} seconds. Widen the selector, or try again.`,
          "bad",
        );
      }
      replaceDraft({ series: captured });
      announce(`Captured ${countOf(captured.length, "series", "series")} from ${tenant}.`);
    } catch (error) {
      if (!left.signal.aborted) throw error;
    } finally {
      setListening(false);
    }
  }

  return (
    <Card title="Series" hint="One a line. Values and comments are ignored.">
      <Editor label="Series" placeholder='up{job="node"}' value={series} onChange={draftSeries.set} />
      <div class="fields fill">
        <TextField
          label="Capture the tenant's live series that match"
          kind="code"
          placeholder='Anything, or {job="node"}'
          value={selector}
          onChange={setSelector}
        />
        <Button disabled={!tenant} onClick={capture}>
          {listening ? `Listening for ${CAPTURE.seconds}s…` : "Capture"}
        </Button>
      </div>
    </Card>
  );
}
