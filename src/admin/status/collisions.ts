import type { Fault } from "../../api/status.ts";
import { countOf } from "../../model/text.ts";
import { readRates } from "../../observe/read.ts";
import type { Relay } from "../../runtime/relay.ts";
import { inSight, type Sight } from "../sight.ts";
import { namedTenants } from "./wording.ts";

/** A tenant's rules may be in thousands of tenants' own lists. */
const MAX_FAULTS = 20;

/** One fault for each rule that made series collide in the last minute, the worst first. */
export async function readCollisions(relay: Relay, sight: Sight): Promise<Fault[]> {
  const byRule = new Map<string, { destination: string; cause: string; tenants: string[]; perSecond: number }>();
  const rates = await readRates(relay, ["collided_samples"]);
  for (const { destination, tenant, cause, amount } of inSight(sight, rates.collided_samples)) {
    const key = JSON.stringify([cause, destination || tenant]);
    const rule = byRule.get(key) ?? { destination, cause, tenants: [], perSecond: 0 };
    rule.tenants.push(tenant);
    rule.perSecond += amount;
    byRule.set(key, rule);
  }
  const worst = [...byRule.values()].sort((a, b) => b.perSecond - a.perSecond).slice(0, MAX_FAULTS);
  return worst.map(({ destination, cause, tenants, perSecond }) => {
    const { concerned } = namedTenants(tenants);
    const owner = destination ? `the destination "${destination}"` : `the tenant "${concerned.tenant}"`;
    const [number] = /\d+$/.exec(cause) ?? [];
    const lost = countOf(Math.round(60 * perSecond), "sample");
    return {
      kind: "series_collide",
      severity: "error",
      destination: destination || undefined,
      ...concerned,
      summary:
        `${number ? `Rule ${number}` : "The name escaping"} of ${owner} gives different series the same labels. ` +
        `Only one of them is sent: in the last minute that left out ${lost}.`,
      fix: number
        ? `Change that rule of write_relabel_configs (${cause}) so that a label still tells them apart, or drop the series that you do not need.`
        : "Rename or drop one of the metrics or labels whose names differ only where an underscore is written.",
    };
  });
}
