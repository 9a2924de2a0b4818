import type { Fault } from "../../api/status.ts";
import { countOf } from "../../model/text.ts";
import { readRates } from "../../observe/read.ts";
import type { Relay } from "../../runtime/relay.ts";
import { inSight, type Sight } from "../sight.ts";
import { namedTenants } from "./wording.ts";

/** By reason. */
export const REFUSALS: Record<string, Pick<Fault, "severity" | "fix"> & { cause: string }> = {
  active_series: {
    severity: "error",
    cause: "for being past limits.active_series",
    fix: "Find what to drop with `telemetry-relay cardinality`, or raise the limit.",
  },
  samples_per_second: {
    severity: "warning",
    cause: "for being over limits.samples_per_second",
    fix: "Raise the limit if this lasts. Senders are told to try again, and fall behind.",
  },
  no_destination: {
    severity: "error",
    cause: "with nowhere to go",
    fix: "Add a remote_write destination that takes the tenant, or set federate.enabled.",
  },
  invalid: {
    severity: "error",
    cause: "as invalid, by the relay or by a proxied upstream",
    fix: "The sender's log has the reason, and `telemetry-relay inspect` finds it in a captured request.",
  },
  too_large: {
    severity: "error",
    cause: "in requests that were too large",
    fix: "Have the sender put less in a request.",
  },
  unavailable: {
    severity: "warning",
    cause: "because it could neither store them nor pass them on",
    fix: "The relay's log has the cause, such as the disk, R2 or a proxied upstream. Senders are told to try again.",
  },
  forbidden: {
    severity: "error",
    cause: "under an id that the sender may not use",
    fix: "The sender's log names it. Correct a cluster's id or the tenant's cluster_ids, or undo a revocation with `telemetry-relay clients restore`.",
  },
};

/** One fault for each reason that data was refused for in the last minute, however many tenants share it. */
export async function readRefusals(relay: Relay, sight: Sight): Promise<Fault[]> {
  const rates = await readRates(relay, ["samples_refused", "bundles_refused", "samples_received", "bundles_received"]);
  return (["samples", "bundles"] as const).flatMap((unit) =>
    Object.entries(REFUSALS).flatMap(([reason, { severity, cause, fix }]): Fault[] => {
      const rows = inSight(sight, rates[`${unit}_refused`]).filter((row) => row.reason === reason);
      if (rows.length === 0) return [];
      const { concerned, who } = namedTenants(rows.map((row) => row.tenant));
      const lastMinute = Math.round(60 * rows.reduce((sum, { amount }) => sum + amount, 0));
      const summary = `In the last minute the relay refused ${countOf(lastMinute, unit.slice(0, -1))} from ${who} ${cause}.`;
      const served = new Set(rates[`${unit}_received`].flatMap((row) => (row.amount > 0 ? row.tenant : [])));
      const isStopped = reason === "unavailable" && rows.some((row) => !served.has(row.tenant));
      return [{ kind: `refused_${reason}`, severity: isStopped ? "error" : severity, ...concerned, summary, fix }];
    }),
  );
}

/** A 503 needs no fault of its own beside the error of a destination, which says more. */
export function unexplained(refusals: Fault[], ofDestinations: Fault[]): Fault[] {
  const hasError = ofDestinations.some(({ severity }) => severity === "error");
  return refusals.filter(({ kind }) => !hasError || kind !== "refused_unavailable");
}
