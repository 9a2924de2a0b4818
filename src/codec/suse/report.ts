export interface Item {
  id: string;
  timestamp: string;
  type: string;
  tags: string[];
  /** `telemetryData`, byte for byte. It may be a view of the request. */
  data: Uint8Array;
  checksum: string;
}

/** A UUID, or in the 2024 dialect the integer id of the client's registration. */
export type ReportedClient = string | bigint;

export interface BundleHeader<Client = string> {
  id: string;
  timestamp: string;
  clientId: Client;
  customerId: string;
  tags: string[];
}

/** Items as one JSON array with right checksums. The relay never looks inside it again. */
export interface SealedItems {
  json: Uint8Array;
  /** The bundle's checksum, which does not cover its header, so tags can be added later. */
  checksum: string;
  count: number;
  types: string[];
}

export interface Bundle<Client = string> {
  header: BundleHeader<Client>;
  items: SealedItems;
}

export interface Report<Client = string> {
  id: string;
  timestamp: string;
  clientId: Client;
  tags: string[];
  bundles: Bundle<Client>[];
}

/** A bundle's tags and those of its report, without the empty tag that the real client sends for none. */
export function inheritTags(own: string[], fromReport: string[]): string[] {
  // Repeats among its own stay: two relays in a chain may add the same RELAYED_VIA.
  const known = new Set(own);
  return [...own, ...fromReport.filter((tag) => !known.has(tag))].filter((tag) => tag !== "");
}
