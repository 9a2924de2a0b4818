import type { DestinationHistory, RelayClient, RelayHistory } from "../../../client/index.ts";

export interface Traffic {
  history: RelayHistory;
  /** The busiest few, and the totals of all. */
  tenants: Awaited<ReturnType<RelayClient["listTenants"]>>;
}

export function liveRates(history: RelayHistory, destination: string): DestinationHistory["live"] {
  const found = history.destinations.find(({ name }) => name === destination);
  return found?.live ?? { accepted: 0, delivered: 0, filtered: 0, requests: 0 };
}

export function sumOf<Item>(items: readonly Item[], amountOf: (item: Item) => number): number {
  return items.reduce((sum, item) => sum + amountOf(item), 0);
}
