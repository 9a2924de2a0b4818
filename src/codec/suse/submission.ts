import { concatBytes, utf8 } from "../../model/bytes.ts";
import { RelayError } from "../../model/error.ts";
import { LIMITS } from "../../model/limits.ts";
import { formatBytes } from "../../model/text.ts";
import { checkCount, readType, type TagReader, tagReader } from "./bounds.ts";
import { checksumOf, type Pieces } from "./checksum.ts";
import { Fields } from "./fields.ts";
import type { JsonScanner } from "./json-scanner.ts";
import { checkPayload } from "./payload.ts";
import type { Item, SealedItems } from "./report.ts";
import { arrayOf, newItem, sealItems } from "./write-report.ts";

/** What a management framework submits for one of its systems. */
export interface SystemSubmission {
  id: string;
  /** Given by a framework that may repeat a submission. */
  bundleId?: string;
  customerId: string;
  tags: string[];
  items: SealedItems;
  /** A digest of the items as submitted. Their own checksum covers ids and times that are made anew for each request. */
  content: string;
}

/** Reads the body of /synthesize. */
export function readSubmission(bytes: Uint8Array): SystemSubmission[] {
  const systems: SystemSubmission[] = [];
  const tagsOf = tagReader();
  let itemBytes = 0;
  const readNext = (scanner: JsonScanner, path: string) => {
    checkCount(systems.length + 1, LIMITS.bundlesPerReport, "systems");
    const system = readSystem(scanner, path, tagsOf);
    systems.push(system);
    // An item's header and footer can be eight times the size of what was submitted for it.
    itemBytes += system.items.json.length;
    if (itemBytes <= LIMITS.decodedBytes) return;
    const limit = formatBytes(LIMITS.decodedBytes);
    throw new RelayError("too_large", `with their headers these items come to over ${limit}: send them in parts`);
  };
  const body = Fields.of(bytes, new Map([["systems", readNext]])).only("systems");
  if (systems.length === 0) throw body.fault("systems", "must hold at least one system");
  return systems;
}

function readSystem(scanner: JsonScanner, path: string, tagsOf: TagReader): SystemSubmission {
  const items: Item[] = [];
  const readNext = (scanner: JsonScanner, path: string) => {
    checkCount(items.length + 1, LIMITS.itemsPerBundle, "items for a system");
    const item = new Fields(scanner, path).only("type", "tags", "data");
    const data = checkPayload(item.required("data"), item.pathOf("data"));
    items.push(newItem(readType(item, "type"), data, tagsOf(item, "tags")));
  };
  const system = new Fields(scanner, path, new Map([["items", readNext]]));
  system.only("id", "bundleId", "customerId", "tags", "items");
  const id = system.name("id");
  if (items.length === 0) throw system.fault("items", "must hold at least one item");
  return {
    id,
    bundleId: system.raw("bundleId") && system.uuid("bundleId"),
    customerId: system.text("customerId"),
    tags: tagsOf(system, "tags"),
    items: sealItems(items),
    content: checksumOf(items.map(({ type, checksum, tags }) => utf8(JSON.stringify([type, checksum, ...tags])))),
  };
}

export interface SystemSketch extends Omit<SystemSubmission, "items" | "content"> {
  /** Each `data` is valid JSON, and is written as it is. */
  items: { type: string; tags?: string[]; data: Uint8Array }[];
}

export function writeSubmission(systems: SystemSketch[]): Uint8Array {
  const list = systems.map(({ items, ...system }) =>
    objectOf(system, "items", arrayOf(items.map(({ data, ...item }) => objectOf(item, "data", [data])))),
  );
  return concatBytes([utf8('{"systems":'), ...arrayOf(list), utf8("}")]);
}

/** `fields`, of which there is at least one, and then `content` under `key`. */
function objectOf(fields: object, key: string, content: Pieces): Pieces {
  return [utf8(`${JSON.stringify(fields).slice(0, -1)},"${key}":`), ...content, utf8("}")];
}
