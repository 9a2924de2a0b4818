import type { TenantCounts } from "../../../client/index.ts";
import { formatCount } from "../../../model/text.ts";
import { linkTo } from "../../state/location.ts";
import { type Stat, Stats } from "../../ui/stats.tsx";
import { TENANT_STATES } from "../../views/tenant-state.tsx";

export function Fleet({ counts }: { counts: TenantCounts }) {
  const stats: Stat[] = [
    { name: "All tenants", value: formatCount(counts.all), href: linkTo("tenants") },
    ...TENANT_STATES.map(({ state, title, tone, meaning }) => ({
      name: title,
      value: formatCount(counts[state]),
      note: meaning,
      tone: counts[state] > 0 ? tone : undefined,
      href: linkTo("tenants", { state }),
    })),
  ];
  return (
    <section aria-label="Fleet">
      <Stats stats={stats} />
    </section>
  );
}
