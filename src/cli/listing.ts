import type { Command } from "commander";
import { everyItem, type Page } from "../client/index.ts";
import { connect, type RelayOptions, withRelayOptions } from "./connect.ts";
import { positiveInteger } from "./input.ts";
import { requireKnown } from "./known-names.ts";
import { show } from "./output/print.ts";

export interface SearchOptions extends RelayOptions {
  tenant?: string;
  search?: string;
  prefix?: string;
}

const PAGE_LIMIT = 1000;

/** Adds the options that choose SUSE clients or reports. */
export function withSearch(command: Command, searched: string): Command {
  return withRelayOptions(command)
    .option("--tenant <name>", "only this tenant's")
    .option("--search <text>", `only those with this text in their ${searched}`)
    .option("--prefix <prefix>", "only what seed made under this prefix");
}

export function withLimit(command: Command): Command {
  return command.option("--limit <count>", "list no more than this", positiveInteger, 100);
}

/** Prints the first `limit` items of a paged listing, and says if there are more. */
export async function showListing<Item>(
  options: RelayOptions & { limit: number; destination?: string; tenant?: string },
  pageAt: (paging: { limit: number; cursor?: string }) => Promise<Page<Item>>,
  linesOf: (items: Item[]) => string[],
): Promise<void> {
  const items: Item[] = [];
  const limit = Math.min(PAGE_LIMIT, options.limit + 1);
  for await (const item of everyItem((cursor) => pageAt({ limit, cursor }))) {
    if (items.push(item) > options.limit) break;
  }
  if (items.length === 0) await requireKnown(connect(options), options);
  const more = items.splice(options.limit).length > 0;
  show(options, { items, more }, () => [...linesOf(items), ...(more ? ["There are more: raise --limit."] : [])]);
}

export function formatTime(ms: number): string {
  return `${new Date(ms).toISOString().slice(0, 19)}Z`;
}
