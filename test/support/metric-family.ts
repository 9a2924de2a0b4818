import { create } from "@bufbuild/protobuf";
import { sizeDelimitedEncode } from "@bufbuild/protobuf/wire";
import { MetricFamilySchema } from "../../src/codec/generated/io/prometheus/metric_family_pb.ts";

export { MetricType } from "../../src/codec/generated/io/prometheus/metric_family_pb.ts";

export const pairs = (labels) => Object.entries(labels).map(([name, value]) => ({ name, value }));

/** Delimited MetricFamily protobuf, by the reference library. */
export function delimited(families) {
  return Buffer.concat(
    families.map((family) => sizeDelimitedEncode(MetricFamilySchema, create(MetricFamilySchema, family))),
  );
}
