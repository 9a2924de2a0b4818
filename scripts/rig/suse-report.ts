import { randomUUID } from "node:crypto";
import { goEscape, goMarshal, md5 } from "./suse-verifier.ts";

export interface ItemSketch {
  type?: string;
  tags?: string[];
  /** Compact JSON text, or a value to turn into it. */
  data?: string | object;
}

export interface BundleSketch {
  id?: string;
  clientId?: string;
  tags?: string[];
  items?: ItemSketch[];
}

export interface ReportSketch {
  clientId?: string;
  tags?: string[];
  bundles?: BundleSketch[];
}

const DEFAULT_CLIENT_ID = "0c0ffee0-1111-4222-8333-444444444444";

/** A report as the current client writes it, with right checksums. What is left out is made up. */
export function buildReport({ clientId = DEFAULT_CLIENT_ID, tags, bundles = [{}] }: ReportSketch = {}): string {
  const header = { reportId: randomUUID(), reportTimeStamp: now(), reportClientId: clientId, reportAnnotations: tags };
  const list = bundles.map((bundle) => buildBundle({ clientId, ...bundle }));
  return envelope(header, "telemetryBundles", `[${list.join()}]`);
}

function buildBundle({ id = randomUUID(), clientId, tags, items = [{}] }: BundleSketch): string {
  const header = {
    bundleId: id,
    bundleTimeStamp: now(),
    bundleClientId: clientId,
    bundleCustomerId: "CUSTOMER-1",
    bundleAnnotations: tags,
  };
  return envelope(header, "telemetryDataItems", `[${items.map(buildItem).join()}]`);
}

function buildItem({ type = "DEMO-RIG-Info", tags, data = { version: 1 } }: ItemSketch): string {
  const header = {
    telemetryId: randomUUID(),
    telemetryTimeStamp: now(),
    telemetryType: type,
    telemetryAnnotations: tags,
  };
  return envelope(header, "telemetryData", typeof data === "string" ? goEscape(data) : goMarshal(data));
}

function envelope(header: object, key: string, content: string): string {
  return `{"header":${goMarshal(header)},"${key}":${content},"footer":{"checksum":"${md5(content)}"}}`;
}

function now(): string {
  return new Date().toISOString();
}
