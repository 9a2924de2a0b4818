import { entryOf } from "../../model/entry-of.ts";

interface Labelled {
  labels?: Record<string, string | undefined>;
}

/** Two tenants that could send the same series. Only a label that both force, to different values, keeps a pair apart. */
export function overlappingPair<Tenant extends Labelled>(tenants: Tenant[]): [Tenant, Tenant] | undefined {
  // The labels that all force usually tell all apart, which spares comparing every pair of thousands.
  const common = Object.keys(tenants[0]?.labels ?? {}).filter((name) =>
    tenants.every((tenant) => forced(tenant, name) !== undefined),
  );
  const groups = new Map<string, Tenant[]>();
  for (const tenant of tenants) {
    const key = JSON.stringify(common.map((name) => forced(tenant, name)));
    const alike = entryOf(groups, key, () => []);
    const other = alike.find((earlier) => !areApart(earlier, tenant));
    if (other) return [other, tenant];
    alike.push(tenant);
  }
  return undefined;
}

function forced({ labels = {} }: Labelled, name: string): string | undefined {
  return Object.hasOwn(labels, name) ? labels[name] : undefined;
}

function areApart(one: Labelled, other: Labelled): boolean {
  return Object.entries(one.labels ?? {}).some(([name, value]) => (forced(other, name) ?? value) !== value);
}
