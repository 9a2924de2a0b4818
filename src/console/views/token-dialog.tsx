import { useState } from "preact/hooks";
import type { NewToken, SenderConfigs } from "../../client/index.ts";
import { printable } from "../../model/text.ts";
import { Button } from "../ui/button.tsx";
import { CodeBlock } from "../ui/code-block.tsx";
import { Dialog } from "../ui/dialog.tsx";
import { Notice } from "../ui/notice.tsx";
import { Tabs } from "../ui/tabs.tsx";

const SENDERS: { value: keyof SenderConfigs; title: string }[] = [
  { value: "prometheus", title: "Prometheus" },
  { value: "vmagent", title: "vmagent" },
  { value: "opentelemetry", title: "OpenTelemetry" },
  { value: "telegraf", title: "Telegraf" },
];

export function TokenDialog({ tenant, made, onClose }: { tenant: string; made: NewToken; onClose(): void }) {
  const [sender, setSender] = useState<keyof SenderConfigs>("prometheus");
  const actions = (
    <Button kind="primary" onClick={onClose}>
      Done
    </Button>
  );
  return (
    <Dialog kind="form" title={`New token for ${printable(tenant)}`} actions={actions} onClose={onClose}>
      <Notice tone="warn" title="Copy it now">
        <p>The relay cannot show it again. If it is lost, revoke it and add another.</p>
      </Notice>
      <CodeBlock name="the token" text={made.token} />
      <div class="stack tight">
        <h3>Or paste this into the sender's configuration</h3>
        <Tabs label="Sender" value={sender} tabs={SENDERS} onChange={setSender} />
        <CodeBlock name="the configuration" text={made.senders[sender]} />
      </div>
    </Dialog>
  );
}
