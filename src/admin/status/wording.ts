import { countOf } from "../../model/text.ts";

/** How a fault speaks of those that it concerns: by name if there is only one. */
export function namedTenants(names: string[]): { tenant?: string; who: string } {
  const [tenant, ...others] = new Set(names);
  return others.length === 0 ? { tenant, who: `"${tenant}"` } : { who: countOf(others.length + 1, "tenant") };
}
