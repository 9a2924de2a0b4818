import { CodeBlock } from "../ui/code-block.tsx";
import { Empty } from "../ui/empty.tsx";

const EXAMPLE = `remote_write:
  - name: central
    url: https://metrics.example.com/api/v1/push`;

export function NoDestinations() {
  return (
    <Empty icon="destinations" title="No destination is configured">
      <p>
        Add one to <code>relay.yaml</code>, then reload or deploy the relay.
      </p>
      <CodeBlock name="the example" text={EXAMPLE} />
    </Empty>
  );
}
