import type { Fault } from "../../api/status.ts";
import { countOf } from "../../model/text.ts";

const LISTED = 20;
const SPOKEN = 3;

export type Concerned = Pick<Fault, "tenant" | "tenants" | "tenantCount">;

/** The fields that say whom a fault concerns, and `who` for its summary. */
export function namedTenants(names: string[]): { concerned: Concerned; who: string } {
  const all = [...new Set(names)].sort();
  const spoken = all.slice(0, SPOKEN).map((name) => `"${name}"`);
  const more = all.length > SPOKEN ? ", ..." : "";
  return {
    concerned: {
      tenant: all.length === 1 ? all[0] : undefined,
      tenants: all.slice(0, LISTED),
      tenantCount: all.length,
    },
    who: all.length === 1 ? `${spoken}` : `${countOf(all.length, "tenant")} (${spoken.join(", ")}${more})`,
  };
}
