import { COUNTERS, type CounterLabels, type CounterName } from "./counters.ts";

/** A counter's name and label values as one text, which is how counts are kept, sent and stored. */
export type Key = string;
export type Amounts = [key: Key, amount: number][];

/** Stands for the label values that came after the Ledger was full. */
export const OTHER = "(other)";

// No name, tenant or reason holds a line feed.
const SEPARATOR = "\n";

export function keyOf<Name extends CounterName>(name: Name, labels: CounterLabels<Name>): Key {
  let key: string = name;
  for (const label of COUNTERS[name].labels) key += SEPARATOR + labels[label as keyof CounterLabels<Name>];
  return key;
}

export function nameOf(key: Key): CounterName {
  const end = key.indexOf(SEPARATOR);
  return (end < 0 ? key : key.slice(0, end)) as CounterName;
}

export function labelsOf(key: Key): Record<string, string> {
  const [, ...values] = key.split(SEPARATOR);
  // During a deployment the Ledger may be older than the isolate that counts.
  const names: readonly string[] = COUNTERS[nameOf(key)]?.labels ?? [];
  return Object.fromEntries(names.map((label, index) => [label, values[index] ?? ""]));
}

/** The key with `OTHER` for each label that `merged` picks. */
export function mergeKey(key: Key, merged: (label: string) => boolean): Key {
  const values = Object.entries(labelsOf(key)).map(([label, value]) => (merged(label) ? OTHER : value));
  return [nameOf(key), ...values].join(SEPARATOR);
}

export function addTo(totals: Map<Key, number>, key: Key, amount: number): void {
  totals.set(key, (totals.get(key) ?? 0) + amount);
}
