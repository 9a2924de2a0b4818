import { type Labels, NAME_LABEL } from "../model/series.ts";

export interface Cardinality {
  series: number;
  /** Both from the largest down. */
  metrics: { name: string; series: number }[];
  labels: { name: string; values: number }[];
}

/** Estimates from a fair sample of distinct series that is `share` of them all. With a share of 1 they are exact. */
export function estimateCardinality(sample: Labels[], share: number): Cardinality {
  const valuesByLabel = new Map<string, Map<string, number>>();
  for (const [name, value] of sample.flatMap(Object.entries)) {
    const values = valuesByLabel.get(name) ?? new Map<string, number>();
    valuesByLabel.set(name, values.set(value, (values.get(value) ?? 0) + 1));
  }
  const metrics = [...(valuesByLabel.get(NAME_LABEL) ?? [])].map(([name, n]) => ({
    name,
    series: Math.round(n / share),
  }));
  valuesByLabel.delete(NAME_LABEL);
  const labels = [...valuesByLabel].map(([name, values]) => ({ name, values: distinct([...values.values()], share) }));
  return {
    series: Math.round(sample.length / share),
    metrics: metrics.sort((a, b) => b.series - a.series || a.name.localeCompare(b.name)),
    labels: labels.sort((a, b) => b.values - a.values || a.name.localeCompare(b.name)),
  };
}

/** A first-order jackknife: the more values the sample met only once, the more it has missed. */
function distinct(timesSeen: number[], share: number): number {
  const sampled = timesSeen.reduce((sum, times) => sum + times, 0);
  const seenOnce = timesSeen.filter((times) => times === 1).length;
  return Math.round(timesSeen.length / (1 - ((1 - share) * seenOnce) / sampled));
}
