import { readFileSync } from "node:fs";
import { expect } from "vitest";
import { mutateText } from "../../../scripts/rig/random.ts";
import { checkConfig } from "../../../src/config/check.ts";
import type { FuzzTarget } from "../target.ts";

const EXAMPLES = ["tenants", "suse", "telemeter-server", "telemeter-client", "self-hosted-tls"].map((name) =>
  readFileSync(`examples/${name}.yaml`, "utf8"),
);
const WORDS = ["&a ", "*a", "<<: ", "\n- ", ": {}", ": []", ": ~", "\n  constructor: ", "\nspec: ", "Env", "? "];

export default {
  quickRuns: 150,
  run(random) {
    const text = mutateText(random, random.pick(EXAMPLES), WORDS);
    const { value, findings } = checkConfig(text, { deployed: random.pick([true, false]) });
    expect(value === undefined).toBe(findings.some(({ severity }) => severity === "error"));
    for (const { line } of findings) expect(line >= 1 && line <= text.split("\n").length).toBe(true);
  },
} satisfies FuzzTarget;
