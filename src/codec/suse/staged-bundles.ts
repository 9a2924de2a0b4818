import { concatBytes, utf8 } from "../../model/bytes.ts";
import { RelayError } from "../../model/error.ts";
import type { Payload } from "../../model/payload.ts";
import type { Bundle, BundleHeader, SealedItems } from "./report.ts";

// The stored format "suse-bundles" is a run of records, so payloads merge by concatenation. A record is a line of JSON
// (RecordHead), then the bundle's items as they will be sent, then a line break.

export type BundlesPayload = Payload<"suse-bundles">;

export interface StagedBundle extends Bundle {
  /** The id that this relay gave the sender: the first half of RELAYED_VIA. */
  senderId: string;
}

interface RecordHead {
  format: number;
  senderId: string;
  header: BundleHeader;
  items: Omit<SealedItems, "json"> & { bytes: number };
}

const FORMAT = 1;
const NEWLINE = 0x0a;
const decoder = new TextDecoder();

export function packBundles(bundles: StagedBundle[]): BundlesPayload {
  const records = bundles.flatMap(({ senderId, header, items: { json, ...items } }) => {
    const head: RecordHead = { format: FORMAT, senderId, header, items: { ...items, bytes: json.length } };
    return [utf8(`${JSON.stringify(head)}\n`), json, Uint8Array.of(NEWLINE)];
  });
  return payloadOf(concatBytes(records), bundles.length);
}

/** The items are views of `bytes`. */
export function unpackBundles(bytes: Uint8Array): StagedBundle[] {
  const bundles: StagedBundle[] = [];
  for (let at = 0; at < bytes.length; ) {
    const start = bytes.indexOf(NEWLINE, at) + 1;
    const { senderId, header, items } = readHead(bytes.subarray(at, start), at);
    const { bytes: length, ...sealed } = items;
    if (bytes[start + length] !== NEWLINE) throw damaged(at);
    bundles.push({ senderId, header, items: { ...sealed, json: bytes.subarray(start, start + length) } });
    at = start + length + 1;
  }
  return bundles;
}

export function mergeBundles(payloads: BundlesPayload[]): BundlesPayload {
  const units = payloads.reduce((sum, payload) => sum + payload.units, 0);
  return payloadOf(concatBytes(payloads.map(({ bytes }) => bytes)), units);
}

/** A bundle is never divided, since it must keep its id and checksum. */
export function halveBundles(payload: BundlesPayload): [BundlesPayload, BundlesPayload] | undefined {
  if (payload.units < 2) return undefined;
  const bundles = unpackBundles(payload.bytes);
  const middle = Math.ceil(bundles.length / 2);
  return [packBundles(bundles.slice(0, middle)), packBundles(bundles.slice(middle))];
}

function payloadOf(bytes: Uint8Array, units: number): BundlesPayload {
  return { format: "suse-bundles", bytes, decodedBytes: bytes.length, units };
}

function readHead(line: Uint8Array, offset: number): RecordHead {
  let head: RecordHead | null;
  try {
    head = JSON.parse(decoder.decode(line));
  } catch {
    throw damaged(offset);
  }
  if (head && head.format > FORMAT) {
    throw new RelayError("unsupported", `a staged bundle has format ${Number(head.format)}: run the newer release`);
  }
  if (head?.format !== FORMAT || !Number.isInteger(head.items?.bytes) || head.items.bytes < 0) throw damaged(offset);
  // `inspect` reads these from a file, which no checksum has vouched for.
  if (!Array.isArray(head.header?.tags)) throw damaged(offset);
  return head;
}

function damaged(offset: number): RelayError {
  return new RelayError("invalid", `the staged bundle at byte ${offset} is damaged`);
}
