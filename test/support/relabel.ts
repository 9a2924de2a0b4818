import { readFileSync } from "node:fs";
import { readBatch } from "../../src/codec/batch/read.ts";
import { applyRules } from "../../src/policy/relabel/apply.ts";
import { decodeWrite, encodeWrite } from "./remote-write.ts";

/** Prometheus's answers: `{name, rules, labels}` with one of `result`, `dropped` and `invalid`. */
export const RECORDED_CASES = readFileSync("test/fixtures/recorded/relabel/cases.jsonl", "utf8")
  .trim()
  .split("\n")
  .map((line) => JSON.parse(line));

const NO_NAME = "no_name";

/**
 * The valid cases, as `{name, rules, labels, result}` for the data path, where a series has a name on the way in and out.
 * One that lacks it carries a stand-in, which a first rule removes and a last one puts back.
 */
export const DATA_PATH_CASES = RECORDED_CASES.filter(({ invalid }) => !invalid).map(
  ({ name, rules, labels, result }) => {
    const rename = (regex, replacement) => ({
      source_labels: ["__name__"],
      regex,
      target_label: "__name__",
      replacement,
    });
    const named = result && { __name__: NO_NAME, ...result };
    return {
      name,
      rules: [rename(NO_NAME, ""), ...rules, rename("", NO_NAME)],
      labels: { __name__: NO_NAME, ...labels },
      result: isSendable(named) ? named : undefined,
    };
  },
);

/** Prometheus's relabelling may leave a series that no receiver takes. */
export function isSendable(labels) {
  return labels !== undefined && "__name__" in labels && !("" in labels);
}

/** A request with one sample for each label set, whose value is its index. */
export function numberedRequest(format, labelSets) {
  return encodeWrite(
    format,
    labelSets.map((labels, value) => ({ labels, samples: [{ value, timestamp: 1 }] })),
  );
}

/** What became of each label set of a `numberedRequest`: its new labels, or undefined. */
export function labelsByNumber(format, bodies, count) {
  const results = Array(count).fill(undefined);
  for (const { labels, samples } of bodies.flatMap((body) => decodeWrite(format, body).series)) {
    results[samples[0].value] = labels;
  }
  return results;
}

/** Puts label sets through a compiled program as one request, from bytes to bytes. */
export function relabelRequest(program, labelSets, from, to = from) {
  return readBatch({ format: from, bytes: numberedRequest(from, labelSets), compressed: true }, (input) => {
    const { batch, dropped, nameless } = applyRules(input, program);
    const bodies = batch.encode(to).payloads.map(({ bytes }) => bytes);
    return { results: labelsByNumber(to, bodies, labelSets.length), dropped, nameless, bodies };
  });
}
