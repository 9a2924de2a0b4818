import { useStatus } from "../state/status.ts";
import { CodeBlock } from "../ui/code-block.tsx";
import { Empty } from "../ui/empty.tsx";

const EXAMPLE = `remote_write:
  - name: central
    url: https://metrics.example.com/api/v1/push`;

/** Nothing once a configuration has named a destination. */
export function NoDestinations() {
  const { open, destinations } = useStatus().status;
  if (!open && destinations.length > 0) return null;
  return (
    <div class="card">
      <Empty icon="destinations" title="Nothing is sent onward yet">
        <p>
          Add a destination to <code>relay.yaml</code>, then{" "}
          {open ? (
            <>
              start the relay with <code>--config relay.yaml</code>
            </>
          ) : (
            "reload or deploy the relay"
          )}
          .
        </p>
        <CodeBlock name="the example" text={EXAMPLE} />
        {open && (
          <p>
            With a configuration, senders and this console need tokens: <code>telemetry-relay token</code> makes one.
          </p>
        )}
      </Empty>
    </div>
  );
}
