import { printable } from "../../../model/text.ts";
import { linkTo } from "../../state/location.ts";
import { relay } from "../../state/session.ts";
import { Button } from "../../ui/button.tsx";
import { CodeBlock } from "../../ui/code-block.tsx";
import { Dialog } from "../../ui/dialog.tsx";
import { draftWith, replaceDraft } from "../lab/draft.ts";

export interface Entry {
  kind: "metric" | "label";
  name: string;
  count: number;
  afterRules: number;
  dropRule: string;
  advice: string;
}

export function DropRule({ entry, tenant, onClose }: { entry: Entry; tenant: string; onClose(): void }) {
  const actions = (
    <>
      <Button onClick={onClose}>Close</Button>
      {entry.dropRule && (
        <Button kind="primary" onClick={() => tryInLab(entry, tenant)}>
          Try it in the lab
        </Button>
      )}
    </>
  );
  return (
    <Dialog
      kind="question"
      title={`The ${entry.kind} ${printable(entry.name, 80)}`}
      actions={actions}
      onClose={onClose}
    >
      <p class="muted">
        {entry.advice}
        {entry.dropRule && (
          <>
            {" "}
            Add it to the end of the <code>write_relabel_configs</code> of {printable(tenant)}.
          </>
        )}
      </p>
      {entry.dropRule && <CodeBlock name="the drop rule" text={entry.dropRule} />}
    </Dialog>
  );
}

/** Opens the lab on the rule and on some series that it applies to. With none remembered, the user captures some. */
async function tryInLab({ kind, name, dropRule }: Entry, tenant: string): Promise<void> {
  const selector = kind === "metric" ? `{${JSON.stringify(name)}}` : `{${JSON.stringify(name)}!=""}`;
  const traced = await relay()
    .trace({ tenant, selector })
    .catch(() => undefined);
  const series = traced?.source === "seen" ? traced.series.map(({ labels }) => labels) : [];
  replaceDraft({ rules: draftWith(dropRule), series });
  location.hash = linkTo("lab", { tenant });
}
