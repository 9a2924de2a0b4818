import { useState } from "preact/hooks";
import { useRight } from "../../state/access.ts";
import { relay } from "../../state/session.ts";
import { useStatus } from "../../state/status.ts";
import { useStore } from "../../state/store.ts";
import { Button } from "../../ui/button.tsx";
import { Card } from "../../ui/card.tsx";
import { CodeBlock } from "../../ui/code-block.tsx";
import { Dialog } from "../../ui/dialog.tsx";
import { Editor, SelectField } from "../../ui/fields.tsx";
import { Tabs } from "../../ui/tabs.tsx";
import { announce } from "../../ui/toasts.tsx";
import { type ChosenRules, isAggregation } from "./chosen-rules.ts";
import { draftRules, replaceDraft } from "./draft.ts";
import { inOperatorSpelling, inPrometheusSpelling } from "./spelling.ts";

interface RulesCardProps {
  tenant: string;
  chosen: ChosenRules;
  onChoose(title: string): void;
  /** Whose rules the draft stands in for. Empty for the tenant's. */
  destination: string;
  onDestination(name: string): void;
}

export function RulesCard({ tenant, chosen, onChoose, destination, onDestination }: RulesCardProps) {
  const rules = useStore(draftRules);
  const { destinations } = useStatus().status;
  const seesFleet = useRight("fleet");
  const [copying, setCopying] = useState(false);
  const names = destinations.filter((each) => each.settings).map(({ name }) => name);

  async function load() {
    const { yaml } = await relay().configuredRules(destination ? { destination } : { tenant });
    const owner = destination || tenant;
    if (/^\s*(\[\]\s*)?$/.test(yaml)) return announce(`No rules are configured for ${owner}.`);
    replaceDraft({ rules: yaml });
    announce(`Loaded the rules of ${owner}.`);
  }

  const copy = (
    <Button icon="copy" onClick={() => setCopying(true)}>
      Copy
    </Button>
  );
  return (
    <Card title="Rules" hint="Relabel or aggregation rules, or a prometheus.yml." actions={copy}>
      <Editor label="Rules" placeholder={"- action: labeldrop\n  regex: pod"} value={rules} onChange={draftRules.set} />
      {chosen.title !== undefined && (
        <div class="fields fill">
          <SelectField label="The list to try" options={chosen.titles} value={chosen.title} onChange={onChoose} />
        </div>
      )}
      <div class="fields fill">
        <SelectField
          label={isAggregation(chosen.toTry) ? "After the relabel rules of" : "In place of the rules of"}
          none="The tenant"
          options={names}
          value={destination}
          onChange={onDestination}
        />
        <Button disabled={destination ? !seesFleet : !tenant} onClick={load}>
          Load rules
        </Button>
      </div>
      {copying && <CopyDialog rules={chosen.toCopy} onClose={() => setCopying(false)} />}
    </Card>
  );
}

const SPELLINGS = { prometheus: inPrometheusSpelling, operator: inOperatorSpelling };

function CopyDialog({ rules, onClose }: { rules: string; onClose(): void }) {
  const [spelling, setSpelling] = useState<keyof typeof SPELLINGS>("prometheus");
  return (
    <Dialog kind="question" title="Copy the rules" actions={<Button onClick={onClose}>Close</Button>} onClose={onClose}>
      <Tabs
        label="Spelling"
        value={spelling}
        onChange={setSpelling}
        tabs={[
          { value: "prometheus", title: "Relay or Prometheus" },
          { value: "operator", title: "Prometheus Operator" },
        ]}
      />
      <CodeBlock name="the rules" text={SPELLINGS[spelling](rules)} />
    </Dialog>
  );
}
