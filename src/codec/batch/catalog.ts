// 1.0 metadata in the form in which ../kernel/assembly/write/catalog.ts searches it.

import { utf8 } from "../../model/bytes.ts";
import { memoize } from "../../model/memoize.ts";
import type { FamilyMetadata } from "../../model/series.ts";
import { ByteWriter } from "../exposition/byte-writer.ts";
import { CatalogEntry } from "../generated/kernel.ts";
import { copyIn } from "../kernel/memory.ts";
import { fieldsInOrder } from "../kernel/record.ts";
import { elementOf, fieldOf } from "./layout.ts";

export type Families = ReadonlyMap<string, FamilyMetadata>;

export interface Catalog {
  address: number;
  count: number;
  /** After writing: how many of the batch's own entries are neither known to the caller nor taken by a series. */
  unused(): number;
}

export const NO_CATALOG: Catalog = { address: 0, count: 0, unused: () => 0 };

/** Copies `known` and `arrived` into the kernel, until the enclosing scope ends. */
export function loadCatalog(arrived: FamilyMetadata[], known: Families = new Map()): Catalog {
  const fresh = new Map(arrived.map((entry) => [entry.family, entry]));
  for (const [name, entry] of fresh) if (sameMetadata(entry, known.get(name))) fresh.delete(name);
  if (fresh.size + known.size === 0) return NO_CATALOG;
  const { bytes, names } = catalogImage(fresh.size === 0 ? known : new Map([...known, ...fresh]));
  const address = copyIn(bytes);
  const isUnused = (name: string, index: number) =>
    fresh.has(name) && !fieldOf(elementOf(address, CatalogEntry, index), CatalogEntry.used);
  return { address, count: names.length, unused: () => (fresh.size === 0 ? 0 : names.filter(isUnused).length) };
}

export function sameMetadata(a: FamilyMetadata, b: FamilyMetadata | undefined): boolean {
  return a.type === b?.type && a.help === b.help && a.unit === b.unit;
}

const catalogImage = memoize((families: Families) => {
  const sorted = [...families.values()].sort((a, b) => compareAsUtf8(a.family, b.family));
  const entries = new Uint32Array((sorted.length * CatalogEntry.SIZE) / 4);
  const image = new ByteWriter();
  image.copy(new Uint8Array(entries.buffer));
  function addText(text: string): number {
    const offset = image.length;
    const bytes = utf8(text);
    image.varint(bytes.length);
    image.copy(bytes);
    return offset;
  }
  sorted.forEach(({ type, family, help, unit }, index) => {
    const entry = { type, name: addText(family), help: addText(help), unit: addText(unit), used: 0 };
    entries.set(fieldsInOrder(CatalogEntry, entry), (index * CatalogEntry.SIZE) / 4);
  });
  image.bytes.set(new Uint8Array(entries.buffer));
  return { bytes: image.view().slice(), names: sorted.map(({ family }) => family) };
});

/** UTF-8 sorts by code point, where `<` sorts by UTF-16 unit. */
function compareAsUtf8(a: string, b: string): number {
  let at = 0;
  while (at < a.length && a[at] === b[at]) at++;
  return (a.codePointAt(at) ?? -1) - (b.codePointAt(at) ?? -1);
}
