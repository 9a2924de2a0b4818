import { readFileSync } from "node:fs";
import { expect } from "vitest";
import { mutateBytes, mutateText } from "../../../scripts/rig/random.ts";
import { readBatch } from "../../../src/codec/batch/read.ts";
import { parseExposition } from "../../../src/codec/exposition/parse.ts";
import { pageInput, readPage } from "../../../src/codec/exposition/read-page.ts";
import { writeText } from "../../../src/codec/exposition/write-text.ts";
import { type FuzzTarget, unlessRefused } from "../target.ts";

const CASES: { text: string; contentType: string }[] = readFileSync(
  "test/fixtures/recorded/exposition/cases.jsonl",
  "utf8",
)
  .trim()
  .split("\n")
  .map((line) => JSON.parse(line));
const TOKENS = ["# TYPE a histogram\n", "# HELP ", "# UNIT ", "# EOF\n", ' # {a="b"} 1', 'le="', "+Inf", "__name__"];
const OPTIONS = { nowMs: 1_800_000_000_000 };

export default {
  quickRuns: 2000,
  run(random) {
    const { text, contentType } = random.pick(CASES);
    const bytes = random.chance(0.8)
      ? Buffer.from(mutateText(random, text, TOKENS))
      : mutateBytes(random, Buffer.from(text));
    const page = unlessRefused(() => readPage(bytes, contentType, OPTIONS));
    if (!page) return;
    // What the parser takes, the pipeline takes whole; and what /federate writes of it reads back the same.
    const { series } = readBatch(pageInput(page.series, page.metadata), (batch) => batch.counts);
    expect(series).toBe(page.survey.series);
    const written = writeText(page.series, "quotes");
    expect(writeText(parseExposition(written, "text", OPTIONS).series, "quotes")).toEqual(written);
    parseExposition(writeText(page.series, "underscores"), "text", OPTIONS);
  },
} satisfies FuzzTarget;
