import { concatBytes } from "../../model/bytes.ts";
import { RelayError } from "../../model/error.ts";
import { LIMITS } from "../../model/limits.ts";
import { formatBytes, printable } from "../../model/text.ts";
import { checkCount, readType, type TagReader, tagReader } from "./bounds.ts";
import { checksumOf } from "./checksum.ts";
import { Fields } from "./fields.ts";
import { type JsonScanner, QUOTE } from "./json-scanner.ts";
import { requireUtf8 } from "./json-text.ts";
import type { Bundle, BundleHeader, Item, Report, ReportedClient } from "./report.ts";
import { arrayOf, bundlePieces, itemsPieces, sealItems } from "./write-report.ts";

/** What the 2024 client writes in place of a checksum. */
const PLACEHOLDERS = new Set(["", "ichecksum", "bchecksum", "rchecksum"]);

/** An outer checksum covers the inner ones as they were sent, so those are kept beside the right ones. */
interface ScannedBundle extends Bundle<ReportedClient> {
  sent: { items: Uint8Array; checksum: string };
}

/** Validates a report of either dialect as SUSE's server does, and fills in absent and placeholder checksums. */
export function readReport(bytes: Uint8Array): Report<ReportedClient> {
  const bundles: ScannedBundle[] = [];
  const tagsOf = tagReader();
  const readNext = (scanner: JsonScanner, path: string) => {
    checkCount(bundles.length + 1, LIMITS.bundlesPerReport, "bundles");
    bundles.push(readBundle(scanner, path, tagsOf));
  };
  const report = Fields.of(bytes, new Map([["telemetrybundles", readNext]]));
  if (!report.raw("header") && bundles.length === 0) {
    throw report.fault(
      "header",
      "and telemetryBundles are missing: `telemetry-relay send` wraps a payload in a report",
    );
  }
  const header = report.object("header");
  const head = readReportHeader(header);
  if (bundles.length === 0) throw report.fault("telemetryBundles", "must hold at least one bundle");
  verify(report, () =>
    checksumOf(arrayOf(bundles.map(({ header, sent }) => bundlePieces(header, [sent.items], sent.checksum)))),
  );
  checkInheritedTags(header, bundles.length);
  return { ...head, bundles: bundles.map(({ header, items }) => ({ header, items })) };
}

export function readReportHeader(header: Fields): Omit<Report<ReportedClient>, "bundles"> {
  return {
    id: header.uuid("reportId"),
    timestamp: header.requiredText("reportTimeStamp"),
    clientId: clientOf(header, "reportClientId"),
    tags: header.texts("reportAnnotations"),
  };
}

export function checkInheritedTags(header: Fields, bundles: number): void {
  if ((header.raw("reportAnnotations")?.length ?? 0) * bundles <= LIMITS.inheritedTagBytes) return;
  const limit = formatBytes(LIMITS.inheritedTagBytes);
  throw new RelayError("too_large", `reportAnnotations, copied onto each bundle, come to over ${limit}: use fewer`);
}

export function readBundleHeader(header: Fields, tagsOf: TagReader): BundleHeader<ReportedClient> {
  return {
    id: header.uuid("bundleId"),
    timestamp: header.requiredText("bundleTimeStamp"),
    clientId: clientOf(header, "bundleClientId"),
    customerId: header.text("bundleCustomerId") || header.text("buncleCustomerId"),
    tags: tagsOf(header, "bundleAnnotations"),
  };
}

function readBundle(scanner: JsonScanner, path: string, tagsOf: TagReader): ScannedBundle {
  const items: Item[] = [];
  const asSent: Item[] = [];
  const readNext = (scanner: JsonScanner, path: string) => {
    checkCount(items.length + 1, LIMITS.itemsPerBundle, "items in a bundle");
    const { item, claimed } = readItem(new Fields(scanner, path), tagsOf);
    items.push(item);
    asSent.push({ ...item, checksum: claimed });
  };
  const bundle = new Fields(scanner, path, new Map([["telemetrydataitems", readNext]]));
  const header = readBundleHeader(bundle.object("header"), tagsOf);
  if (items.length === 0) throw bundle.fault("telemetryDataItems", "must hold at least one item");
  const sealed = sealItems(items);
  const unchanged = asSent.every(({ checksum }) => !PLACEHOLDERS.has(checksum));
  const sent = unchanged ? sealed.json : concatBytes(itemsPieces(asSent));
  const checksum = verify(bundle, () => (unchanged ? sealed.checksum : checksumOf([sent])));
  return { header, items: sealed, sent: { items: sent, checksum } };
}

export function readItem(fields: Fields, tagsOf: TagReader): { item: Item; claimed: string } {
  const header = fields.object("header");
  const id = header.uuid("telemetryId");
  const timestamp = header.requiredText("telemetryTimeStamp");
  const type = readType(header, "telemetryType");
  const data = fields.required("telemetryData");
  const checksum = checksumOf([data]);
  // Go carries any bytes, so a matching checksum vouches for them. Without one, a wrong encoding is a mistake.
  if (claimedChecksum(fields) !== checksum) requireUtf8(data, fields.pathOf("telemetryData"));
  const claimed = verify(fields, () => checksum);
  return { item: { id, timestamp, type, tags: tagsOf(header, "telemetryAnnotations"), data, checksum }, claimed };
}

function clientOf(header: Fields, key: string): ReportedClient {
  return header.required(key)[0] === QUOTE ? header.uuid(key) : header.id(key);
}

function claimedChecksum(envelope: Fields): string {
  return envelope.raw("footer") ? envelope.object("footer").text("checksum") : "";
}

/** Returns the checksum as it was sent. */
function verify(envelope: Fields, compute: () => string): string {
  const claimed = claimedChecksum(envelope);
  const actual = PLACEHOLDERS.has(claimed) ? claimed : compute();
  if (claimed === actual) return claimed;
  const problem = `is "${printable(claimed, 40)}", but the content's checksum is "${actual}"`;
  throw envelope.fault("footer.checksum", `${problem}: correct it, or leave it out for the relay to fill in`);
}
