import type { ComponentChildren } from "preact";
import { ApiError } from "../../client/index.ts";
import { messageOf } from "../../model/error.ts";
import { printable } from "../../model/text.ts";
import { useStatus } from "../state/status.ts";
import type { Resource } from "../state/use-resource.ts";
import { Button } from "./button.tsx";
import { Notice } from "./notice.tsx";

interface LoadedProps<Data> {
  resource: Resource<Data>;
  /** The headline over the relay's words when it refuses the request. */
  refusal: string;
  children(data: Data): ComponentChildren;
}

/** The loading, failed and loaded states of one request. */
export function Loaded<Data>({ resource, refusal, children }: LoadedProps<Data>) {
  const { data, error, outdated, reload } = resource;
  const { unanswered } = useStatus();
  const failed = error !== undefined;
  return (
    <>
      {failed && !unanswered && <Failure error={error} refusal={refusal} retry={reload} />}
      {!failed && data === undefined && <Skeleton />}
      {data !== undefined && (
        <div class={outdated ? "stack outdated" : "stack"} aria-busy={outdated && !failed}>
          {children(data)}
        </div>
      )}
    </>
  );
}

export function Failure({ error, refusal, retry }: { error: unknown; refusal: string; retry?: () => void }) {
  const status = error instanceof ApiError ? error.status : undefined;
  const isUsersToFix = status === 400 || status === 404 || status === 413;
  return (
    <div role="alert">
      <Notice
        tone="bad"
        title={status === 0 ? "The relay does not answer" : refusal}
        actions={retry && !isUsersToFix && <Button onClick={retry}>Try again</Button>}
      >
        {status === 0 ? (
          <p>Check that it is running and that you can reach it. Anything still shown is from its last answer.</p>
        ) : (
          messageOf(error)
            .split("\n")
            .map((line) => <p key={line}>{printable(line)}</p>)
        )}
      </Notice>
    </div>
  );
}

function Skeleton() {
  return (
    <div class="skeleton" role="progressbar" aria-label="Loading">
      <i />
      <i />
      <i />
    </div>
  );
}
