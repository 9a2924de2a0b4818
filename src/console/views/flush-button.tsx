import { type DestinationStatus, everyStep } from "../../client/index.ts";
import { countOf } from "../../model/text.ts";
import { relay } from "../state/session.ts";
import { useStatus } from "../state/status.ts";
import { Button } from "../ui/button.tsx";
import { announce } from "../ui/toasts.tsx";

export function FlushButton({ destination, tenant }: { destination: DestinationStatus; tenant?: string }) {
  const { refresh } = useStatus();
  const { name, state, paused } = destination;

  async function flush() {
    const queues = await everyStep((cursor) => relay().flush({ destination: name, tenant, cursor }));
    announce(queues > 0 ? `Sending ${countOf(queues, "queue")} to ${name} now.` : `Nothing waits for ${name}.`);
    refresh();
  }

  return (
    <Button icon="send" disabled={paused || state === "no_upstream" || state === "removed"} onClick={flush}>
      Flush now
    </Button>
  );
}
