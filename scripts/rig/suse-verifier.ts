// Judges a report as SUSE's server does. It shares no code with src/codec/suse, so that each checks the other.
import { createHash } from "node:crypto";

/** A JSON value with its compact source text. */
interface Node {
  text: string;
  members: Map<string, Node>;
  elements: Node[];
}

export interface VerifiedItem {
  id: string;
  type: string;
  tags: string[];
  /** `telemetryData` as sent, without the space between tokens. */
  data: string;
}

export interface VerifiedBundle {
  id: string;
  clientId: string;
  customerId: string;
  tags: string[];
  items: VerifiedItem[];
}

export interface VerifiedReport {
  id: string;
  clientId: string;
  tags: string[];
  bundles: VerifiedBundle[];
  /** False if any footer has no checksum, which the server tolerates. */
  fullyChecksummed: boolean;
}

const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|[{}[\]]|[^\s{}[\],:"]+/g;
const UUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i;

/** Throws what the server would answer with a 400. */
export function verifyReport(text: string): VerifiedReport {
  JSON.parse(text);
  const report = parse((text.match(TOKEN) ?? []).reverse());
  const header = report.members.get("header");
  const id = required(header, "reportId", UUID);
  required(header, "reportTimeStamp");
  const clientId = required(header, "reportClientId", UUID);
  const bundles = nonEmpty(report, "telemetryBundles").map(verifyBundle);
  const checksum = verifyChecksum(report, "report", `[${bundles.map(({ marshalled }) => marshalled).join()}]`);
  return {
    id,
    clientId,
    tags: strings(header, "reportAnnotations"),
    bundles: bundles.map(({ bundle }) => bundle),
    fullyChecksummed: checksum !== "" && bundles.every(({ checksummed }) => checksummed),
  };
}

function verifyBundle(node: Node) {
  const source = node.members.get("header");
  const header = {
    bundleId: required(source, "bundleId", UUID),
    bundleTimeStamp: required(source, "bundleTimeStamp"),
    bundleClientId: required(source, "bundleClientId", UUID),
    bundleCustomerId: string(source, "bundleCustomerId"),
  };
  const tags = strings(source, "bundleAnnotations");
  const items = nonEmpty(node, "telemetryDataItems").map(verifyItem);
  const list = `[${items.map(({ marshalled }) => marshalled).join()}]`;
  const checksum = verifyChecksum(node, "bundle", list);
  const head = goMarshal({ ...header, bundleAnnotations: tags.length > 0 ? tags : undefined });
  const bundle: VerifiedBundle = {
    id: header.bundleId,
    clientId: header.bundleClientId,
    customerId: header.bundleCustomerId,
    tags,
    items: items.map(({ item }) => item),
  };
  return {
    bundle,
    checksummed: checksum !== "" && items.every((item) => item.checksum !== ""),
    marshalled: `{"header":${head},"telemetryDataItems":${list},"footer":${goMarshal(checksum ? { checksum } : {})}}`,
  };
}

function verifyItem(node: Node) {
  const source = node.members.get("header");
  const header = {
    telemetryId: required(source, "telemetryId", UUID),
    telemetryTimeStamp: required(source, "telemetryTimeStamp"),
    telemetryType: required(source, "telemetryType", /^.{5}/su),
  };
  const tags = strings(source, "telemetryAnnotations");
  const data = node.members.get("telemetryData")?.text;
  if (data === undefined) throw new Error("telemetryData is required");
  const checksum = verifyChecksum(node, "data item", goEscape(data));
  const head = goMarshal({ ...header, telemetryAnnotations: tags.length > 0 ? tags : undefined });
  const item: VerifiedItem = { id: header.telemetryId, type: header.telemetryType, tags, data };
  const marshalled = `{"header":${head},"telemetryData":${goEscape(data)},"footer":${goMarshal({ checksum })}}`;
  return { item, checksum, marshalled };
}

function verifyChecksum(node: Node, what: string, marshalled: string): string {
  const claimed = string(node.members.get("footer"), "checksum");
  if (claimed !== "" && claimed !== md5(marshalled)) {
    throw new Error(`failed to validate ${what} checksum: "${md5(marshalled)}" != "${claimed}"`);
  }
  return claimed;
}

/** Takes one value off the end of `tokens`, which is valid JSON reversed, without commas and colons. */
function parse(tokens: string[]): Node {
  const node: Node = { text: tokens.pop() ?? "", members: new Map(), elements: [] };
  if (node.text !== "{" && node.text !== "[") return node;
  const parts: string[] = [];
  while (tokens.at(-1) !== "}" && tokens.at(-1) !== "]") {
    const key = node.text === "{" ? tokens.pop() : undefined;
    const value = parse(tokens);
    if (key === undefined) node.elements.push(value);
    else node.members.set(JSON.parse(key), value);
    parts.push(key === undefined ? value.text : `${key}:${value.text}`);
  }
  node.text += parts.join() + tokens.pop();
  return node;
}

function string(node: Node | undefined, key: string): string {
  const value: unknown = JSON.parse(node?.members.get(key)?.text ?? "null") ?? "";
  if (typeof value !== "string") throw new Error(`cannot unmarshal ${key} into a string`);
  return value;
}

function required(node: Node | undefined, key: string, pattern = /./s): string {
  const value = string(node, key);
  if (!pattern.test(value)) throw new Error(`field validation for '${key}' failed`);
  return value;
}

function strings(node: Node | undefined, key: string): string[] {
  return JSON.parse(node?.members.get(key)?.text ?? "null") ?? [];
}

function nonEmpty(node: Node, key: string): Node[] {
  const elements = node.members.get(key)?.elements ?? [];
  if (elements.length === 0) throw new Error(`field validation for '${key}' failed`);
  return elements;
}

export function goEscape(json: string): string {
  return json.replace(/[<>&\u2028\u2029]/g, (mark) => `\\u${mark.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

export function goMarshal(value: unknown): string {
  return goEscape(JSON.stringify(value));
}

export function md5(text: string): string {
  return createHash("md5").update(text).digest("hex");
}
