export const KiB = 1024;
export const MiB = 1024 * KiB;

/** Every fixed bound on input. docs/limits.md has the same table, with what real senders bring. */
export const LIMITS = {
  /** A request body as it arrives. */
  wireBytes: 16 * MiB,
  /** A request body after decompression, and a 2.0 request with its symbols written out. */
  decodedBytes: 16 * MiB,
  adminBodyBytes: 1 * MiB,
  /** A SUSE registration or authentication. The second is read before anyone has shown a credential. */
  registrationBytes: 64 * KiB,
  /** How long a whole body may take to arrive. */
  bodyMs: 60_000,

  seriesPerRequest: 200_000,
  labelsPerSeries: 256,
  symbolsPerRequest: 1_000_000,
  /** Different pairs of cluster and replica in one request of a tenant with `ha`. */
  replicasPerRequest: 20_000,
  /** All that one request becomes for one destination, before compression. */
  translatedBytes: 64 * MiB,
  /** The WebAssembly kernel's memory, which never shrinks. */
  kernelBytes: 60 * MiB,

  /** Arrays and maps inside one another in the value of an OTLP attribute. */
  attributeDepth: 32,
  /** Such a value, or one of bytes, as protobuf. */
  compoundAttributeBytes: 256 * KiB,
  /** An OTLP metric's name or unit, or an attribute's key. */
  otlpNameBytes: 4 * KiB,

  /** Chunks in a request body of framed Snappy, padding included. */
  framedChunks: 50_000,
  /** One block of a snappy-java or Hadoop stream, whose writer chooses the size. */
  snappyChunkBytes: 16 * MiB,
  /** A lone block given to `telemetry-relay snappy` or to the library, which is held whole. */
  snappyBlockBytes: 512 * MiB,

  /** Characters in a rule's regex, or in a selector. */
  patternLength: 64 * KiB,
  /** The patterns of one list of rules, or of one selector, with their repeat counts written out. */
  patternSize: 64 * KiB,
  /** Characters in a rule's label names, separator or replacement. */
  ruleTextLength: 4 * KiB,
  rulesPerList: 1000,
  /** A value that a rule joins or writes. */
  relabelledBytes: 256 * KiB,
  /** Regex matching in one request beyond what ordinary labels need, in instructions tried. */
  matchingSteps: 2 ** 27,
  /** The same when rules are explained, where someone waits for the answer. */
  explainedMatchingSteps: 2 ** 26,
  /** Characters in the labels of all the steps that one explanation shows. */
  explanationLength: 8 * MiB,
  /** Series in one preview of rules by the relay. */
  previewSeries: 20_000,

  /** A name or a value in a Telemeter upload, and a cluster id. */
  telemeterLabelBytes: 255,
  /** Different cluster ids in one request outside Telemeter's routes, each of which is checked for its owner. */
  clustersPerRequest: 1000,
  /** One summary or histogram in MetricFamily protobuf. */
  typedMetricBytes: 256 * KiB,

  /** A SUSE report. One over `wireBytes` is never held whole. */
  reportBytes: 64 * MiB,
  /** Arrays and objects inside one another in a SUSE payload. */
  jsonDepth: 1000,
  /** Bundles in a report, and systems in a synthesized submission. */
  bundlesPerReport: 10_000,
  itemsPerBundle: 10_000,
  /** The tags of all the bundles and items of a report or a submission. */
  tagsPerReport: 200_000,
  /** A report or a submission once taken apart for storage. A call to a Durable Object carries 32 MiB. */
  stagedReportBytes: 28 * MiB,
  /** Keys of one object of a SUSE envelope. A payload's are not counted. */
  envelopeKeys: 64,
  /** One header of a report, a bundle or an item, with its tags. */
  envelopeBytes: 64 * KiB,
  /** A report's tags times its bundles, each of which gets a copy. */
  inheritedTagBytes: 4 * MiB,
  /** A synthesized system's id, and each part of a registration. */
  clientNameLength: 256,
} as const;
