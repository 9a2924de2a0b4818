import type { StagedBundle } from "./staged-bundles.ts";

// A staged bundle's summary lets it be listed and searched without reading its payload. It has one value a line, with
// no names that every search would match: the test prefix, the sender's id, the bundle's id and client, the types,
// then the tags.

export interface Summary {
  prefix?: string;
  senderId: string;
  bundleId: string;
  clientId: string;
  types: string[];
}

const MAX_WORDS = 16;
const MAX_WORD_LENGTH = 100;

/** No other summary contains this, because every control character but the separators is replaced. */
export function prefixMark(prefix: string): string {
  return `\u0001${prefix}\n`;
}

export function writeSummary({ senderId, header, items }: StagedBundle, prefix: string | undefined): string {
  const lines = [senderId, header.id, header.clientId, words(items.types), words(header.tags)];
  return (prefix === undefined ? "\n" : prefixMark(prefix)) + lines.join("\n");
}

export function readSummary(summary: string): Summary {
  const [mark = "", senderId = "", bundleId = "", clientId = "", types = ""] = summary.split("\n");
  return { prefix: mark.slice(1) || undefined, senderId, bundleId, clientId, types: types.split("\t").filter(Boolean) };
}

function words(texts: string[]): string {
  return texts
    .slice(0, MAX_WORDS)
    .map((text) => text.slice(0, MAX_WORD_LENGTH).replace(/[\p{Cc}\p{Cs}]/gu, "\ufffd"))
    .join("\t");
}
