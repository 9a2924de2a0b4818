import { printable } from "../../../model/text.ts";
import { linkTo } from "../../state/location.ts";
import { relay } from "../../state/session.ts";
import { Button } from "../../ui/button.tsx";
import { CodeBlock } from "../../ui/code-block.tsx";
import { Dialog } from "../../ui/dialog.tsx";
import { draftRules, setDraftSeries } from "../lab/draft.ts";

export interface Entry {
  kind: "metric" | "label";
  name: string;
  count: number;
  dropRule: string;
}

export function DropRule({ entry, tenant, onClose }: { entry: Entry; tenant: string; onClose(): void }) {
  const actions = (
    <>
      <Button onClick={onClose}>Close</Button>
      <Button kind="primary" onClick={() => tryInLab(entry, tenant)}>
        Try it in the lab
      </Button>
    </>
  );
  return (
    <Dialog
      kind="question"
      title={`Drop the ${entry.kind} ${printable(entry.name, 80)}`}
      actions={actions}
      onClose={onClose}
    >
      <p class="muted">
        Add this to the <code>write_relabel_configs</code> of {printable(tenant)}.
        {entry.kind === "label" && " Series that differ only in this label will collide, which the lab shows."}
      </p>
      <CodeBlock name="the drop rule" text={entry.dropRule} />
    </Dialog>
  );
}

/** Opens the lab on the rule and on some series that it applies to. With none remembered, the user captures some. */
async function tryInLab({ kind, name, dropRule }: Entry, tenant: string): Promise<void> {
  const selector = kind === "metric" ? `{${JSON.stringify(name)}}` : `{${JSON.stringify(name)}!=""}`;
  const traced = await relay()
    .trace({ tenant, selector })
    .catch(() => undefined);
  setDraftSeries(traced?.source === "seen" ? traced.series.map(({ labels }) => labels) : []);
  draftRules.set(dropRule);
  location.hash = linkTo("lab", { tenant });
}
