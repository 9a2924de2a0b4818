import { sizeDelimitedDecodeStream } from "@bufbuild/protobuf/wire";
import { expect, test } from "vitest";
import { parseExposition } from "../../../src/codec/exposition/parse.ts";
import { MetricFamilySchema } from "../../../src/codec/generated/io/prometheus/metric_family_pb.ts";
import { writeFamilies } from "../../../src/codec/metric-family/write.ts";
import { MetricType, pairs } from "../../support/metric-family.ts";

async function familiesOf(text, oldestMs = 0) {
  const { series } = parseExposition(Buffer.from(text), "text", { nowMs: 0 });
  const { bytes } = writeFamilies([series], oldestMs);
  const families = [];
  for await (const family of sizeDelimitedDecodeStream(MetricFamilySchema, new Blob([bytes]).stream())) {
    families.push(family);
  }
  return families;
}

test("groups series into untyped families, each in order of time", async () => {
  const metric = (labels, value, timestampMs) => ({ label: pairs(labels), untyped: { value }, timestampMs });
  expect(await familiesOf('a{i="1"} 1 30\nb 0 10\na{i="2"} 2 20\n')).toMatchObject([
    { name: "a", type: MetricType.UNTYPED, metric: [metric({ i: "2" }, 2, 20n), metric({ i: "1" }, 1, 30n)] },
    { name: "b", type: MetricType.UNTYPED, metric: [metric({}, 0, 10n)] },
  ]);
});

test("leaves out what would make a Telemeter server refuse the upload", async () => {
  const page = `old 1 9\nfresh 1 10\nlong{a="${"x".repeat(256)}"} 1 10\nfits{a="${"x".repeat(255)}"} 1 10\n`;
  expect((await familiesOf(page, 10)).map(({ name }) => name)).toEqual(["fresh", "fits"]);
});
