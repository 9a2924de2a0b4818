// The fields of OTLP's metrics that the kernel reads, by their names in JSON.

export type Scalar = "string" | "hex" | "base64" | "bool" | "varint" | "sint" | "fixed64" | "double" | "temporality";

export interface Field {
  number: number;
  type: Scalar | Message;
  repeated: boolean;
}

export type Message = Map<string, Field>;

type Fields = Record<string, [number: number, type: Scalar | Message, repeated?: "repeated"]>;

/** Each field is also known by its name in the .proto file, as in the Collector. */
function message(fields: Fields, into: Message = new Map()): Message {
  for (const [name, [number, type, repeated]] of Object.entries(fields)) {
    const field = { number, type, repeated: repeated !== undefined };
    const protoName = name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
    into.set(name, field).set(protoName, field);
  }
  return into;
}

const anyValue: Message = new Map();
const keyValue = message({ key: [1, "string"], value: [2, anyValue] });
message(
  {
    stringValue: [1, "string"],
    boolValue: [2, "bool"],
    intValue: [3, "varint"],
    doubleValue: [4, "double"],
    arrayValue: [5, message({ values: [1, anyValue, "repeated"] })],
    kvlistValue: [6, message({ values: [1, keyValue, "repeated"] })],
    bytesValue: [7, "base64"],
  },
  anyValue,
);

const exemplar = message({
  timeUnixNano: [2, "fixed64"],
  asDouble: [3, "double"],
  spanId: [4, "hex"],
  traceId: [5, "hex"],
  asInt: [6, "fixed64"],
  filteredAttributes: [7, keyValue, "repeated"],
});

const times: Fields = { startTimeUnixNano: [2, "fixed64"], timeUnixNano: [3, "fixed64"] };
const distribution: Fields = { ...times, count: [4, "fixed64"], sum: [5, "double"] };

const numberPoint = message({
  ...times,
  asDouble: [4, "double"],
  exemplars: [5, exemplar, "repeated"],
  asInt: [6, "fixed64"],
  attributes: [7, keyValue, "repeated"],
  flags: [8, "varint"],
});

const histogramPoint = message({
  ...distribution,
  bucketCounts: [6, "fixed64", "repeated"],
  explicitBounds: [7, "double", "repeated"],
  exemplars: [8, exemplar, "repeated"],
  attributes: [9, keyValue, "repeated"],
  flags: [10, "varint"],
});

const buckets = message({ offset: [1, "sint"], bucketCounts: [2, "varint", "repeated"] });

const exponentialPoint = message({
  ...distribution,
  attributes: [1, keyValue, "repeated"],
  scale: [6, "sint"],
  zeroCount: [7, "fixed64"],
  positive: [8, buckets],
  negative: [9, buckets],
  flags: [10, "varint"],
  exemplars: [11, exemplar, "repeated"],
});

const summaryPoint = message({
  ...distribution,
  quantileValues: [6, message({ quantile: [1, "double"], value: [2, "double"] }), "repeated"],
  attributes: [7, keyValue, "repeated"],
  flags: [8, "varint"],
});

const temporality: Fields = { aggregationTemporality: [2, "temporality"] };

const metric = message({
  name: [1, "string"],
  description: [2, "string"],
  unit: [3, "string"],
  gauge: [5, message({ dataPoints: [1, numberPoint, "repeated"] })],
  sum: [7, message({ dataPoints: [1, numberPoint, "repeated"], ...temporality, isMonotonic: [3, "bool"] })],
  histogram: [9, message({ dataPoints: [1, histogramPoint, "repeated"], ...temporality })],
  exponentialHistogram: [10, message({ dataPoints: [1, exponentialPoint, "repeated"], ...temporality })],
  summary: [11, message({ dataPoints: [1, summaryPoint, "repeated"] })],
});

const scopeMetrics = message({
  scope: [1, message({ name: [1, "string"], version: [2, "string"], attributes: [3, keyValue, "repeated"] })],
  metrics: [2, metric, "repeated"],
  schemaUrl: [3, "string"],
});

const resourceMetrics = message({
  resource: [1, message({ attributes: [1, keyValue, "repeated"] })],
  scopeMetrics: [2, scopeMetrics, "repeated"],
});

export const EXPORT_REQUEST = message({ resourceMetrics: [1, resourceMetrics, "repeated"] });
