import { createContext } from "preact";
import { useContext } from "preact/hooks";
import type { Caller, DestinationStatus, RelayStatus, ScrapeStatus } from "../../client/index.ts";
import { andBackends } from "../../model/backends.ts";
import type { Resource } from "./use-resource.ts";

interface LiveStatus {
  /** Its faults include the failing scrapes. */
  status: RelayStatus;
  caller: Caller;
  scrapes: Resource<{ items: ScrapeStatus[] }>;
  refresh(): void;
  /** True while the last poll failed or hangs. The shell then says so, and pages need not repeat it. */
  unanswered: boolean;
}

/** The shell polls the status once for every page. */
export const StatusContext = createContext<LiveStatus | undefined>(undefined);

export function useStatus(): LiveStatus {
  const live = useContext(StatusContext);
  if (!live) throw new Error("a page was rendered outside the shell");
  return live;
}

/** Every destination and backend, each of which has queues under its own name. */
export function useDestinations(): DestinationStatus[] {
  return andBackends(useStatus().status.destinations);
}

/** Nothing can be sent to a destination that has left the configuration. */
export function useIsRemoved(): (destination: string) => boolean {
  const { destinations } = useStatus().status;
  return (destination) => destinations.some(({ name, state }) => name === destination && state === "removed");
}
