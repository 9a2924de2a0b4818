import type { DestinationStatus, Fault } from "../../api/status.ts";
import type { DestinationConfig } from "../../config/schema.ts";
import { printable } from "../../model/text.ts";
import type { Destination } from "../../queue/destination.ts";
import { standbySince } from "../../queue/standby.ts";
import type { FirstUrl } from "../../storage/standby-store.ts";
import { publicUrl } from "../public-url.ts";

/** Whether a destination's standby is in use, and if so the fault that says why. */
export function standbyOf(
  destination: Destination | undefined,
  entry: DestinationConfig | undefined,
  first: FirstUrl | undefined,
): { standby?: DestinationStatus["standby"]; fault?: Fault } {
  if (!destination || !entry?.standby || !first) return {};
  const since = standbySince(destination, first);
  const standby = { url: publicUrl(entry.standby.url), inUse: since !== undefined, since };
  if (!standby.inUse || !first.failing) return { standby };
  const { status, reason } = first.failing;
  const answer = `${status === 0 ? "gave no answer" : `answered ${status}`}${reason && ` (${printable(reason, 300)})`}`;
  const fault: Fault = {
    ...{ kind: "standby_in_use", severity: "warning", destination: destination.name, since },
    summary: `"${destination.name}" sends to its standby, ${standby.url}, because its own url ${answer}.`,
    fix: "Get the first url taking data again. The relay then goes back to it by itself.",
  };
  return { standby, fault };
}
