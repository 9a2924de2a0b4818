import { formatSeries } from "../../model/series.ts";
import type { Stage } from "../stage.ts";

const FORCED_LABELS: Stage = {
  name: "forced labels",
  apply: (batch, { forced }) => batch.withLabels(forced),
  explain(before, after = {}) {
    const set = Object.entries(after).filter(([name, value]) => before[name] !== value);
    return set.length > 0 ? `The tenant forces ${formatSeries(Object.fromEntries(set))}` : undefined;
  },
};

export function forcedLabels(): Stage {
  return FORCED_LABELS;
}
