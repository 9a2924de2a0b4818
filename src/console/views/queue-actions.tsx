import { everyStep, type QueueStatus } from "../../client/index.ts";
import { formatUnits } from "../format.ts";
import { useRight } from "../state/access.ts";
import { relay } from "../state/session.ts";
import { useDestinations, useStatus } from "../state/status.ts";
import { Button } from "../ui/button.tsx";
import { confirmed } from "../ui/confirm.tsx";
import { announce } from "../ui/toasts.tsx";

/** Pause, skip and discard for one tenant's queue, each only where it would do something. */
export function QueueActions({ queue, onChange }: { queue: QueueStatus; onChange(): void }) {
  const { refresh } = useStatus();
  const isAdmin = useRight("admin");
  const { destination, tenant, state, counters, oldestAt } = queue;
  const whole = useDestinations().find(({ name }) => name === destination);
  if (!whole || !isAdmin) return null;
  const which = `the queue of ${tenant} for ${destination}`;
  const isPaused = state === "paused";
  const verb = isPaused ? "Resume" : "Pause";
  const isSent = whole.mode === "staged" && state !== "removed" && state !== "no_upstream";
  const waits = oldestAt !== undefined;

  const done = (message: string) => {
    announce(message);
    onChange();
    refresh();
  };

  const toggle = async () => {
    await relay()[isPaused ? "resume" : "pause"]({ destination, tenant });
    done(isPaused ? `Resumed ${which}.` : `Paused ${which}. It keeps accepting until it is full.`);
  };

  const skip = async () => {
    const consequence = `The oldest request in ${which} becomes a dead letter, which you can replay. The requests behind it go on.`;
    if (!(await confirmed({ title: "Skip the oldest request?", consequence, verb: "Skip", harmless: true }))) return;
    const { affected } = await relay().skipBacklog({ destination, tenant });
    done(`Made a dead letter of ${formatUnits(affected, whole.unit)}.`);
  };

  const discard = async () => {
    const title = `Discard ${formatUnits(counters.waiting, whole.unit)}?`;
    const consequence = `All that waits in ${which} will be deleted, although the relay acknowledged it. This cannot be undone.`;
    if (!(await confirmed({ title, consequence, verb: "Discard" }))) return;
    const discarded = await everyStep((cursor) => relay().discardBacklog({ destination, tenant, cursor }));
    done(`Discarded ${formatUnits(discarded, whole.unit)}.`);
  };

  return (
    <div class="row">
      {waits && <Button kind="quiet" icon="discard" label={`Discard ${which}`} onClick={discard} />}
      {isSent && waits && (
        <Button label={`Skip the oldest request in ${which}`} onClick={skip}>
          Skip
        </Button>
      )}
      {isSent && !whole.paused && (
        <Button label={`${verb} ${which}`} onClick={toggle}>
          {verb}
        </Button>
      )}
    </div>
  );
}
