import { printable } from "../../../model/text.ts";
import { Button } from "../../ui/button.tsx";
import { CodeBlock } from "../../ui/code-block.tsx";
import { Dialog } from "../../ui/dialog.tsx";
import { draftWith } from "../lab/draft.ts";
import { tryInLab } from "./try-in-lab.ts";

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
        <Button kind="primary" onClick={() => tryInLab(tenant, selectorOf(entry), draftWith(entry.dropRule))}>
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

function selectorOf({ kind, name }: Entry): string {
  return kind === "metric" ? `{${JSON.stringify(name)}}` : `{${JSON.stringify(name)}!=""}`;
}
