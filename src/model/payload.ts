/** These names are stored with every payload: never rename one. */
export type MetricsFormat = "remote-write-1" | "remote-write-2";
export type PayloadFormat = MetricsFormat | "suse-bundles";

/** What is staged, sent, or kept as a dead letter. The bytes belong to the payload and may cross an `await`. */
export interface Payload<Format extends PayloadFormat = PayloadFormat> {
  format: Format;
  /** Metrics: a block-Snappy remote write message, ready to post. */
  bytes: Uint8Array;
  decodedBytes: number;
  /** What accounting counts: samples (float or histogram), or bundles. Zero for metadata or exemplars alone. */
  units: number;
  /** The newest sample's timestamp, by which tenants take turns after an outage. */
  newestMs?: number;
}

export type MetricsPayload = Payload<MetricsFormat>;

/** Units that went no further, by the name of the rule or limit that stopped them. */
export type Filtered = Record<string, number>;

/** Numbers that stand for a series' metric name, and for all its labels. */
export type SeriesKeys = Record<"name" | "series", number>;
