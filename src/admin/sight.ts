import type { Call } from "../http/route.ts";
import { memoize } from "../model/memoize.ts";

/** The only tenants that an answer may speak of. Absent: all. */
export type Sight = ReadonlySet<string> | undefined;

const setOf = memoize((names: string[]) => new Set(names));

export function sightOf({ caller }: Call): Sight {
  return caller?.tenants && setOf(caller.tenants);
}

export function sees(sight: Sight, tenant: string): boolean {
  return sight?.has(tenant) ?? true;
}

export function inSight<Row extends { tenant: string }>(sight: Sight, rows: Row[]): Row[] {
  return sight ? rows.filter(({ tenant }) => sight.has(tenant)) : rows;
}
