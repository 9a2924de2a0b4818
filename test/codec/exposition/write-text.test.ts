import { expect, test } from "vitest";
import { parseExposition } from "../../../src/codec/exposition/parse.ts";
import { writeText } from "../../../src/codec/exposition/write-text.ts";

test("gives short and different names to labels that all escape alike", () => {
  const labels = Array.from({ length: 250 }, (_, i) => `"${String.fromCodePoint(0x4e00 + i)}"="v"`);
  const { series } = parseExposition(Buffer.from(`a{__="v",__5_="v",${labels}} 1`), "text", { nowMs: 5 });
  const names = Buffer.from(writeText(series, "underscores"))
    .toString()
    .match(/\w+(?==)/g);
  expect(new Set(names).size).toBe(252);
  expect(Math.max(...names.map(({ length }) => length))).toBeLessThan(10);
});
