import { concatBytes, utf8 } from "../../model/bytes.ts";
import { checksumOf, type Pieces } from "./checksum.ts";
import type { Bundle, BundleHeader, Item, Report, ReportedClient, SealedItems } from "./report.ts";

// Checksums depend on the order of the keys below, and on which of them Go leaves out when they are empty.

const OPEN = utf8("[");
const COMMA = utf8(",");
const CLOSE = utf8("]");

export function writeReport({ id, timestamp, clientId, tags, bundles }: Report): Uint8Array {
  const header = {
    reportId: id,
    reportTimeStamp: timestamp,
    reportClientId: clientId,
    reportAnnotations: omitEmpty(tags),
  };
  const list = arrayOf(bundles.map(({ header, items }) => bundlePieces(header, [items.json], items.checksum)));
  return concatBytes(envelope(JSON.stringify(header), "telemetryBundles", list, { checksum: checksumOf(list) }));
}

/** A report made now, with a new id. */
export function newReport(clientId: string, bundles: Bundle[], tags: string[] = []): Report {
  return { id: crypto.randomUUID(), timestamp: new Date().toISOString(), clientId, tags, bundles };
}

/** `data` is valid JSON. */
export function newItem(type: string, data: Uint8Array, tags: string[] = []): Item {
  return {
    id: crypto.randomUUID(),
    timestamp: new Date().toISOString(),
    type,
    tags,
    data,
    checksum: checksumOf([data]),
  };
}

export function newBundle(
  sketch: Omit<BundleHeader, "id" | "timestamp">,
  items: SealedItems,
  id: string = crypto.randomUUID(),
): Bundle {
  return { header: { id, timestamp: new Date().toISOString(), ...sketch }, items };
}

export function sealItems(items: Item[]): SealedItems {
  const json = concatBytes(itemsPieces(items));
  return {
    json,
    checksum: checksumOf([json]),
    count: items.length,
    types: [...new Set(items.map(({ type }) => type))],
  };
}

export function itemsPieces(items: Item[]): Pieces {
  return arrayOf(
    items.map(({ id, timestamp, type, tags, data, checksum }) => {
      const header = {
        telemetryId: id,
        telemetryTimeStamp: timestamp,
        telemetryType: type,
        telemetryAnnotations: omitEmpty(tags),
      };
      return envelope(JSON.stringify(header), "telemetryData", [data], { checksum });
    }),
  );
}

export function bundlePieces(header: BundleHeader<ReportedClient>, items: Pieces, checksum: string): Pieces {
  const { id, timestamp, clientId, customerId, tags } = header;
  const quote = JSON.stringify;
  const client =
    typeof clientId === "string"
      ? `"bundleClientId":${quote(clientId)},"bundleCustomerId":${quote(customerId)}`
      : `"bundleClientId":${clientId},"buncleCustomerId":${quote(customerId)}`;
  const annotations = tags.length > 0 ? `,"bundleAnnotations":${quote(tags)}` : "";
  const head = `{"bundleId":${quote(id)},"bundleTimeStamp":${quote(timestamp)},${client}${annotations}}`;
  return envelope(head, "telemetryDataItems", items, checksum === "" ? {} : { checksum });
}

export function arrayOf(elements: Pieces[]): Pieces {
  return [OPEN, ...elements.flatMap((pieces, index) => (index === 0 ? pieces : [COMMA, ...pieces])), CLOSE];
}

function envelope(header: string, key: string, content: Pieces, footer: object): Pieces {
  return [utf8(`{"header":${header},"${key}":`), ...content, utf8(`,"footer":${JSON.stringify(footer)}}`)];
}

function omitEmpty(tags: string[]): string[] | undefined {
  return tags.length > 0 ? tags : undefined;
}
