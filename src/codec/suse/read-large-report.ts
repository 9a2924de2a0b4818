import { RelayError } from "../../model/error.ts";
import { LIMITS, MiB } from "../../model/limits.ts";
import { formatBytes, printable } from "../../model/text.ts";
import { checkCount, type TagReader, tagReader } from "./bounds.ts";
import { Fields } from "./fields.ts";
import { JsonScanner } from "./json-scanner.ts";
import { JsonStream } from "./json-stream.ts";
import { checkInheritedTags, readBundleHeader, readItem, readReportHeader } from "./read-report.ts";
import type { Bundle, Item, Report, ReportedClient } from "./report.ts";
import { sealItems } from "./write-report.ts";

/**
 * A part ends with the bundle that takes it past this, and a bundle is cut after the item that does. A repeat is known
 * by each piece's checksum, so the cuts depend on the bundle alone.
 */
const PART_BYTES = 4 * MiB;

/**
 * Reads a report that is too large to hold, and gives it in parts as it arrives. The client puts all its items into one
 * bundle, so a large bundle is cut into several with the same header. Each item's checksum is verified. Those of the
 * bundles and the report are not, since they come after their content has been handed on.
 */
export async function* readLargeReport(chunks: AsyncIterator<Uint8Array>): AsyncGenerator<Report<ReportedClient>> {
  const json = new JsonStream(chunks);
  const tagsOf = tagReader();
  let part: Report<ReportedClient> | undefined;
  let bytes = 0;
  for await (const { header, path, index } of listIn(json, "", "telemetryBundles")) {
    checkCount(index + 1, LIMITS.bundlesPerReport, "bundles");
    checkInheritedTags(header, index + 1);
    part ??= { ...readReportHeader(header), bundles: [] };
    for await (const bundle of piecesOfBundle(json, path, tagsOf)) {
      part.bundles.push(bundle);
      bytes += bundle.items.json.length;
      if (bytes < PART_BYTES) continue;
      bytes = 0;
      yield { ...part, bundles: part.bundles.splice(0) };
    }
  }
  await json.end();
  if (part?.bundles.length) yield part;
}

async function* piecesOfBundle(
  json: JsonStream,
  own: string,
  tagsOf: TagReader,
): AsyncGenerator<Bundle<ReportedClient>> {
  let header: Bundle<ReportedClient>["header"] | undefined;
  const items: Item[] = [];
  let bytes = 0;
  for await (const { header: fields, path, index } of listIn(json, own, "telemetryDataItems")) {
    checkCount(index + 1, LIMITS.itemsPerBundle, "items in a bundle");
    header ??= readBundleHeader(fields, tagsOf);
    bytes += await addItem(json, path, tagsOf, items);
    if (bytes < PART_BYTES) continue;
    bytes = 0;
    yield { header, items: sealItems(items.splice(0)) };
  }
  if (header && items.length > 0) yield { header, items: sealItems(items) };
}

/** Returns its length. A function of its own, since a waiting generator would keep the item's bytes alive. */
async function addItem(json: JsonStream, path: string, tagsOf: TagReader, items: Item[]): Promise<number> {
  const text = await json.value(path, LIMITS.decodedBytes);
  items.push(readItem(fieldsOf(text, path), tagsOf).item);
  return text.length;
}

/** Walks the envelope that comes next, and stops before each element of its `list` for the caller to read it. */
async function* listIn(json: JsonStream, own: string, list: string) {
  const pathOf = (key: string) => (own ? `${own}.${key}` : key);
  const seen = new Set<string>();
  let header: Fields | undefined;
  let isEmpty = true;
  for await (const key of json.keys()) {
    const [name, path] = [key.toLowerCase(), pathOf(printable(key, 40))];
    if (seen.has(name)) throw new RelayError("invalid", `${path} is given twice: keep one`);
    checkCount(seen.add(name).size, LIMITS.envelopeKeys, "keys in an envelope");
    if (name !== list.toLowerCase()) {
      const text = await json.value(path, LIMITS.envelopeBytes);
      if (name === "header") header = fieldsOf(text, path);
      else scanWhole(text, path, (scanner) => scanner.value());
    } else if (header) {
      for await (const index of json.elements()) {
        isEmpty = false;
        yield { header, index, path: `${path}[${index}]` };
      }
    } else {
      const size = formatBytes(LIMITS.decodedBytes);
      throw new RelayError("too_large", `in a report of over ${size}, ${pathOf("header")} must come before ${list}`);
    }
  }
  if (isEmpty) throw new RelayError("invalid", `${pathOf(list)} is missing or empty`);
}

function fieldsOf(text: Uint8Array, path: string): Fields {
  return scanWhole(text, path, (scanner) => new Fields(scanner, path));
}

/** The scanner counts lines and columns from the start of `text`, so its errors get the path. */
function scanWhole<Result>(text: Uint8Array, path: string, read: (scanner: JsonScanner) => Result): Result {
  try {
    const scanner = new JsonScanner(text);
    const result = read(scanner);
    scanner.end();
    return result;
  } catch (error) {
    if (error instanceof RelayError && !error.message.startsWith(path)) error.message = `in ${path}: ${error.message}`;
    throw error;
  }
}
