import { useStatus } from "../state/status.ts";
import { CodeBlock } from "../ui/code-block.tsx";
import { Empty } from "../ui/empty.tsx";

const EXAMPLE = `remote_write:
  - name: central
    url: https://metrics.example.com/api/v1/push`;

/** A configuration closes the console to all but the admin token, so the first one must have it. */
const FIRST_EXAMPLE = `auth:
  admin_token_sha256: HASH_OF_THE_ADMIN_TOKEN
tenants:
  - name: first-site
    token_sha256: HASH_OF_THE_SENDERS_TOKEN
${EXAMPLE}`;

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
        <CodeBlock name="the example" text={open ? FIRST_EXAMPLE : EXAMPLE} />
        {open && (
          <p>
            With a configuration, this console asks for the admin token, and senders need theirs. Run{" "}
            <code>telemetry-relay token</code> once for each: keep the token, and put its hash in the file.
          </p>
        )}
      </Empty>
    </div>
  );
}
