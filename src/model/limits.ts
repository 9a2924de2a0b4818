export const KiB = 1024;
export const MiB = 1024 * KiB;

/**
 * Every fixed bound on input. `npm run generate` writes docs/limits.md from the headings and the doc comments here.
 * A comment after a value says what real senders bring, or why the value is what it is.
 */
export const LIMITS = {
  // Any request
  /** A body as it arrives. */
  wireBytes: 16 * MiB, // Prometheus: about 60 KB
  /** A body decompressed, with 2.0's symbols written out, or converted from OTLP or Influx. */
  decodedBytes: 16 * MiB, // Prometheus: 600 KB; vmagent: 8 MiB; Telegraf: 2 MB; the Collector: 8,192 points of up to 5 KB
  /** Time for a body to arrive (408, or 503 on remote write so that Prometheus retries). */
  bodyMs: 60_000, // Prometheus gives up after 30 s
  /** An admin request's body. */
  adminBodyBytes: 1 * MiB,

  // Metrics
  /** Series in a request. */
  seriesPerRequest: 200_000, // Prometheus: 2,000; vmagent: 10,000
  /** Labels of a series, OTLP attributes or Influx tags (only that series is refused). */
  labelsPerSeries: 256, // 10 to 40
  /** Symbols in a 2.0 request. */
  symbolsPerRequest: 1_000_000, // some thousands
  /** HA replicas in a request of a tenant with `ha`. */
  replicasPerRequest: 20_000,
  /** What a request becomes for one destination, uncompressed. */
  translatedBytes: 64 * MiB,
  /** WebAssembly memory for working on a request. */
  kernelBytes: 60 * MiB, // it never shrinks
  /** Chunks in a body of framed Snappy. */
  framedChunks: 50_000, // one for each 64 KiB; padding counts

  // OTLP, where only the points at fault are refused
  /** A metric's name or unit, or an attribute's key. */
  otlpNameBytes: 4 * KiB, // under 255 bytes
  /** An attribute that is an array, a map or bytes. */
  compoundAttributeBytes: 256 * KiB, // a command line
  /** Nesting in such an attribute (in JSON, 400). */
  attributeDepth: 32,

  // Telemeter
  /** Bytes in a cluster id, or an uploaded name or value (400). */
  telemeterLabelBytes: 255, // its own server's limit
  /** Cluster ids in a request to another route. */
  clustersPerRequest: 1000, // each is checked for its owner
  /** One summary or histogram in protobuf. */
  typedMetricBytes: 256 * KiB, // under 1 KB

  // SUSE
  /** A [large report](suse.md#large-reports), whose items are each held to the limits on a body. */
  reportBytes: 64 * MiB, // items of up to 5 MiB, all in one report
  /** A report once taken apart for storage. */
  stagedReportBytes: 28 * MiB, // a call to a Durable Object carries 32 MiB
  /** Bundles in a report, or systems in a submission. */
  bundlesPerReport: 10_000, // a client: a few; a relay: 100
  /** Items in a bundle. */
  itemsPerBundle: 10_000,
  /** Tags in a report. */
  tagsPerReport: 200_000,
  /** A report's own tags, once copied onto its bundles. */
  inheritedTagBytes: 4 * MiB,
  /** One header, with its tags. */
  envelopeBytes: 64 * KiB, // 300 bytes
  /** Keys of a header or footer (400). */
  envelopeKeys: 64, // 5
  /** Nesting in a payload (400). */
  jsonDepth: 1000, // under 10
  /** A registration or authentication. */
  registrationBytes: 64 * KiB, // 200 bytes; an authentication is read before anyone has shown a credential
  /** Characters in a system's id, or a part of a registration (400). */
  clientNameLength: 256, // a UUID

  // Rules and selectors
  /** Rules in a list. */
  rulesPerList: 1000,
  /** A pattern or selector. */
  patternLength: 64 * KiB, // a keep list: 10 KB
  /** A list's patterns, with repeat counts written out. */
  patternSize: 64 * KiB,
  /** A rule's label names, separator or replacement. */
  ruleTextLength: 4 * KiB,
  /** A value that a rule joins or writes (the rule drops the series). */
  relabelledBytes: 256 * KiB,
  /** Regex steps in a request, beyond what ordinary labels need. */
  matchingSteps: 2 ** 27,
  /** Regex steps when rules are explained. */
  explainedMatchingSteps: 2 ** 26, // someone waits for the answer
  /** Labels shown in one explanation. */
  explanationLength: 8 * MiB,
  /** Series in a preview. */
  previewSeries: 20_000,

  // Aggregation, for one tenant and rule
  /** Input series (more are ignored). */
  aggregationSeries: 600_000, // 40 to 70 bytes each
  /** Groups of them, or delta series (more are ignored). */
  aggregationOutputs: 100_000,
  /** Labels of groups, and native histograms (more are ignored). */
  aggregationBytes: 24 * MiB,
  /** Open windows (the oldest are sent early). */
  aggregationWindows: 250_000, // three hours of 1,000 outputs a minute are 180,000
  /** How far ahead a sample may be dated (it is ignored). */
  aggregationFutureMs: 600_000,
  /** What a request gives all of a destination's rules. */
  aggregatedBytes: 28 * MiB, // 32 bytes a series for each rule; a call to a Durable Object carries 32 MiB

  // The Snappy command and library
  /** A block in a snappy-java or Hadoop stream. */
  snappyChunkBytes: 16 * MiB, // their writers use 32 KiB and 256 KiB
  /** A lone block. */
  snappyBlockBytes: 512 * MiB, // it is held whole
} as const;
