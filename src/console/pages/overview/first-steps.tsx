import { RELAY_URL } from "../../state/session.ts";
import { useStatus } from "../../state/status.ts";
import { Card } from "../../ui/card.tsx";
import { CodeBlock } from "../../ui/code-block.tsx";

export function FirstSteps() {
  const { open } = useStatus().status;
  const curl = [
    "echo 'hello_relay 1' | curl --data-binary @-",
    ...(open ? [] : ['-H "Authorization: Bearer $TENANT_TOKEN"']),
    `${RELAY_URL}/api/v1/import/prometheus`,
  ];
  const yaml = [
    "remote_write:",
    `  - url: ${RELAY_URL}/api/v1/write`,
    ...(open ? [] : ["    authorization: {credentials_file: tenant-token}"]),
  ];
  return (
    <Card title="Nothing has arrived yet" hint="Send something, and it shows here within seconds.">
      <div class="columns">
        <div class="stack tight">
          <h3>Try one sample</h3>
          <CodeBlock name="the command" text={curl.join(" \\\n  ")} />
        </div>
        <div class="stack tight">
          <h3>Or add this to prometheus.yml</h3>
          <CodeBlock name="the configuration" text={yaml.join("\n")} />
        </div>
      </div>
    </Card>
  );
}
