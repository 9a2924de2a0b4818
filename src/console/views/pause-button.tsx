import type { DestinationStatus } from "../../client/index.ts";
import { useRight } from "../state/access.ts";
import { relay } from "../state/session.ts";
import { useStatus } from "../state/status.ts";
import { Button } from "../ui/button.tsx";
import { announce } from "../ui/toasts.tsx";

/** Nothing for a destination that has no queue to hold data in, or nowhere to send it. */
export function PauseButton({ destination }: { destination: DestinationStatus }) {
  const { refresh } = useStatus();
  const isAdmin = useRight("admin");
  const { name, paused, mode, state } = destination;
  if (!isAdmin) return null;
  if (!paused && (mode === "proxy" || state === "removed" || state === "no_upstream")) return null;

  async function toggle() {
    await relay()[paused ? "resume" : "pause"]({ destination: name });
    announce(paused ? `Resumed ${name}.` : `Paused ${name}. Its queues keep accepting until they are full.`);
    refresh();
  }

  const verb = paused ? "Resume" : "Pause";
  return (
    <Button icon={paused ? "play" : "pause"} label={`${verb} ${name}`} onClick={toggle}>
      {verb}
    </Button>
  );
}
