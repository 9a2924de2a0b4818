import { expect } from "vitest";
import { mutateText } from "../../../scripts/rig/random.ts";
import { matchesLabels, parseSelector } from "../../../src/policy/selector.ts";
import { type FuzzTarget, unlessRefused } from "../target.ts";

const SELECTORS = [
  'up{job="api",code!~"5.."}',
  "{'a.b', \"k8s.pod\"=~`web-\\d+`,}",
  '{a="\\x41\\u00e9\\101\\n"} # note',
];

export default {
  quickRuns: 2000,
  run(random) {
    const text = mutateText(random, random.pick(SELECTORS), ["=~", "!=", "\\U0010ffff", "\\xff", "__name__"]);
    const selector = unlessRefused(() => parseSelector(text));
    if (!selector || !text.isWellFormed()) return;
    matchesLabels(selector, { __name__: "up", job: "api" });
    const written = selector.map((m) => JSON.stringify(m.name) + m.operator + JSON.stringify(m.value));
    expect(parseSelector(`{${written}}`)).toEqual(selector);
  },
} satisfies FuzzTarget;
