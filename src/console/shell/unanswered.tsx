import { useEffect, useState } from "preact/hooks";
import { ApiError } from "../../client/index.ts";
import { messageOf } from "../../model/error.ts";
import { printable } from "../../model/text.ts";
import { formatMoment } from "../format.ts";
import type { Resource } from "../state/use-resource.ts";
import { Button } from "../ui/button.tsx";
import { Notice } from "../ui/notice.tsx";
import { formatAge } from "../views/age.tsx";

/** For a poll of the status that failed or hangs. */
export function Unanswered({ poll: { error, answeredAt, reload } }: { poll: Resource<unknown> }) {
  const isSilent = error === undefined || (error instanceof ApiError && error.status === 0);
  return (
    <div role="alert" class="unanswered">
      <Notice
        tone="bad"
        title={isSilent ? "The relay does not answer" : "The relay's status could not be read"}
        actions={<Button onClick={reload}>Try again</Button>}
      >
        <p>{isSilent ? "Check that it is running and that you can reach it." : printable(messageOf(error), 500)}</p>
        {answeredAt !== undefined && <LastAnswer at={answeredAt} />}
      </Notice>
    </div>
  );
}

function LastAnswer({ at }: { at: number }) {
  const [now, setNow] = useState(Date.now());
  useEffect(() => {
    const timer = setInterval(() => setNow(Date.now()), 1000);
    return () => clearInterval(timer);
  }, []);
  // An alert is read out whenever it changes, which this does every second.
  return (
    <p aria-live="off">
      What you see is <strong>{formatAge(at, now)} old</strong>, from {formatMoment(at)}.
    </p>
  );
}
