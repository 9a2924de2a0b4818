import { type DestinationStatus, everyStep } from "../../client/index.ts";
import { andBackends } from "../../model/backends.ts";
import { countOf } from "../../model/text.ts";
import { formatUnits } from "../format.ts";
import { useRight } from "../state/access.ts";
import { useLocation } from "../state/location.ts";
import { relay } from "../state/session.ts";
import { useStatus } from "../state/status.ts";
import { Button } from "../ui/button.tsx";
import { confirmed } from "../ui/confirm.tsx";
import { announce } from "../ui/toasts.tsx";

/** Flushes the tenant that the page is filtered by, or all. A search cannot narrow a flush, so it asks first. */
export function FlushButton({ destination }: { destination: DestinationStatus }) {
  const { refresh } = useStatus();
  const isAdmin = useRight("admin");
  const { search, tenant } = useLocation().query;
  const { name, unit, state, paused } = destination;
  if (!isAdmin) return null;

  async function isMeant(): Promise<boolean> {
    const { destinations, queues } = await relay().status({ destination: name, tenant, limit: 1 });
    const flow = tenant ? queues[0] : andBackends(destinations).find((each) => each.name === name);
    const amount = formatUnits(flow?.counters.waiting ?? 0, unit);
    const consequence = `A flush does not follow the search. It sends all that waits for ${name}: ${amount} from ${tenant ?? "all tenants"}.`;
    return confirmed({ title: `Flush ${amount}?`, consequence, verb: "Flush all", harmless: true });
  }

  async function flush() {
    if (search && !(await isMeant())) return;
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
