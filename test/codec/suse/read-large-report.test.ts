import { expect, it } from "vitest";
import { Random } from "../../../scripts/rig/random.ts";
import { buildReport } from "../../../scripts/rig/suse-report.ts";
import { readLargeReport } from "../../../src/codec/suse/read-large-report.ts";
import { readReport } from "../../../src/codec/suse/read-report.ts";

const bytesOf = (text) => new TextEncoder().encode(text);

async function partsOf(text, nextSize = () => 7) {
  const bytes = bytesOf(text);
  async function* chunks() {
    for (let at = 0, end = 0; at < bytes.length; at = end) {
      end = at + nextSize();
      yield bytes.slice(at, end);
    }
  }
  const parts = [];
  for await (const part of readLargeReport(chunks())) parts.push(part);
  return parts;
}

it("reads what the reader of whole reports does, wherever the chunks end", async () => {
  for (let seed = 1; seed <= 50; seed++) {
    const random = new Random(seed);
    const text = () => random.text(random.int(1, 20), '\\"{}[],: é<');
    const item = () => ({ tags: [text()], data: { [text()]: [text(), { a: [1, null] }] } });
    const compact = buildReport({
      tags: [text()],
      bundles: random.list(1, 3, () => ({ items: random.list(1, 3, item) })),
    });
    const report = seed % 2 ? compact : ` ${JSON.stringify(JSON.parse(compact), null, 1)}\n`;
    expect(await partsOf(report, () => random.int(1, 40)), `seed ${seed}`).toEqual([readReport(bytesOf(report))]);
  }
});

const sound = buildReport();

it("refuses a report that is cut short anywhere", async () => {
  for (let length = 0; length < sound.length; length++) {
    await expect(partsOf(sound.slice(0, length), () => 200)).rejects.toMatchObject({ status: 400 });
  }
});

it.each([
  ["more after it", `${sound}{}`, "the end after one JSON value"],
  ["a trailing comma", sound.replace('}}],"footer"', '}},],"footer"'), "expected a value"],
  [
    "a bad payload",
    sound.replace('"version":1', '"version":01'),
    "in telemetryBundles[0].telemetryDataItems[0]: invalid JSON",
  ],
  ["a bad footer", sound.replace(/}}$/, "} 1}"), "in footer: invalid JSON"],
  ["a key twice", sound.replace(/}$/, ',"TelemetryBundles":[]}'), "is given twice"],
  ["no bundle", JSON.stringify({ ...JSON.parse(sound), telemetryBundles: [] }), "missing or empty"],
  ["its header last", JSON.stringify({ telemetryBundles: [], ...JSON.parse(sound) }), "header must come before"],
])("refuses a report with %s", async (_, text, cause) => {
  await expect(partsOf(text)).rejects.toThrow(cause);
});
