// Each backend's queues hold one share of the series. Layouts and shares are stored as these texts.
import { LRUCache } from "lru-cache";
import type { Layout } from "../model/backends.ts";
import { utf8 } from "../model/bytes.ts";
import { checksumOf } from "../storage/checksum.ts";
import type { Destination } from "./destination.ts";
import type { Exporter } from "./exporter.ts";
import type { QueueRequest, Staged } from "./messages.ts";

const layouts = new LRUCache<string, Layout>({ max: 64, memoMethod: (text) => JSON.parse(text) });

export function writeLayout(backends: string[], by: string[] | undefined): string {
  return JSON.stringify({ backends: backends.toSorted(), by: by && [...new Set(by)].sort() });
}

export function readLayout(text: string): Layout {
  return layouts.memo(text);
}

export function writeShare(backend: string, layout: string): string {
  return `${backend} ${layout}`;
}

function readShare(share: string): Layout & { backend: string } {
  const at = share.indexOf(" ");
  return { backend: share.slice(0, at), ...readLayout(share.slice(at + 1)) };
}

/**
 * Whether a series can be in both. With no share, a queue holds any series. A series ranks two backends the same way in
 * every list, so it never moves between two that are in both lists.
 */
export function sharesOverlap(one: string | undefined, other: string | undefined): boolean {
  if (one === other || one === undefined || other === undefined) return true;
  const [a, b] = [readShare(one), readShare(other)];
  const areRivals = a.backends.includes(b.backend) && b.backends.includes(a.backend);
  return a.backend === b.backend || !areRivals || JSON.stringify(a.by) !== JSON.stringify(b.by);
}

/** What a request brings for each backend that it brings anything for. The first part accounts for what was filtered. */
export function divideAmongBackends<Sent extends Staged>(
  { backends = [], layout = "" }: Destination,
  { series }: Exporter,
  { payloads, filtered, ...sender }: QueueRequest<Sent>,
): [backend: Destination, part: QueueRequest<Sent>][] {
  const parts = backends.map((backend) => ({ backend, payloads: [] as Sent[] }));
  for (const payload of payloads) {
    // Under another layout a repeat is divided otherwise, and no part of it may be taken for one that is already there.
    const key = payload.key && `${payload.key},layout ${checksumOf(utf8(layout))}`;
    for (const [index, part] of (series?.route(payload, readLayout(layout)) ?? [payload]).entries()) {
      if (part) parts[index]?.payloads.push({ ...payload, ...part, key });
    }
  }
  return parts
    .filter(({ payloads }) => payloads.length > 0)
    .map(({ backend, payloads }, index) => [
      backend,
      { ...sender, payloads, filtered: index === 0 ? filtered : undefined },
    ]);
}
