// Random rules and labels over a small vocabulary, so that they often meet. RE2 and JavaScript read these patterns alike.
import { ACTIONS } from "../../../src/policy/relabel/action.ts";

const WORDS = ["a", "b", "ab", "job", "x_", "1", "-", ".", ";", "É", "é", "🔥", "\n"];
// Lengths on either side of an MD5 block, a SIMD step and a one-byte length.
const LONG_WORDS = [15, 16, 17, 33, 55, 56, 64, 127, 128, 300].map((length) => "ab".repeat(length).slice(0, length));
const NAMES = ["__name__", "a", "b", "ab", "job", "x_a", "x_job", "É", "a.b", "1", ...LONG_WORDS.slice(-3, -1)];
const TEMPLATE_PARTS = ["$1", "$1", "${1}", "$0", "$2", "$$", "$9", "a", "x_", "-"];

export function randomValue(random) {
  return random.list(1, random.pick([1, 2, 4]), () => random.pick(random.chance(0.08) ? LONG_WORDS : WORDS)).join("");
}

export function randomLabels(random) {
  const pairs = random.list(0, 7, () => [random.pick(NAMES), random.chance(0.05) ? "" : randomValue(random)]);
  return { ...Object.fromEntries(pairs), __name__: randomValue(random) };
}

const literal = (random) => random.pick(random.chance(0.7) ? WORDS : NAMES).replace(".", "\\.");

export function randomPattern(random, depth = 0) {
  const atom = () =>
    random.pick([
      () => literal(random),
      () => literal(random),
      () => literal(random),
      () => random.pick([".*", ".+", "(.*)", "(.+)"]),
      () => random.pick([".*", ".+", "(.*)", "(.+)"]),
      () => random.pick([`${literal(random)}?`, `(${literal(random)}|${literal(random)})?`]),
      () => random.pick([".", "[ab]+", "\\d", "(.*?)", "[^;]*", "a{1,2}"]),
      () => (depth > 1 ? "" : `${random.pick(["(", "(?:"])}${randomPattern(random, depth + 1)})`),
    ])();
  // The kernel caches what a pattern with many affixes made of a value.
  if (depth === 0 && random.chance(0.04))
    return random.list(17, 20, () => `${literal(random)}${literal(random)}.*`).join("|");
  const branches = random.list(1, random.pick([1, 1, 3]), () => random.list(1, random.int(1, 3), atom).join(""));
  return depth === 0 && random.chance(0.1) ? `^${branches.join("|")}$` : branches.join("|");
}

export function randomRule(random) {
  const action = random.pick([...ACTIONS, "replace", "replace", "replace", "labelmap"]);
  const template = () => random.list(1, random.int(1, 3), () => random.pick(TEMPLATE_PARTS)).join("");
  const regex = randomPattern(random);
  const source_labels = random.list(random.chance(0.1) ? 0 : 1, random.int(1, 3), () => random.pick(NAMES));
  const joined = { source_labels, separator: random.pick([";", ";", "", "--"]) };
  const target_label = random.pick(NAMES);
  const fields = {
    replace: {
      ...joined,
      regex,
      target_label: random.chance(0.2) ? template() : target_label,
      replacement: random.chance(0.1) ? "" : template(),
    },
    keep: { ...joined, regex },
    drop: { ...joined, regex },
    keepequal: { source_labels, target_label },
    dropequal: { source_labels, target_label },
    hashmod: { ...joined, target_label, modulus: random.pick([1, 7, 1000, 2 ** 32, 2 ** 53 - 1]) },
    labelmap: { regex, replacement: template() },
    labeldrop: { regex },
    labelkeep: { regex: `__name__|${regex}` },
    lowercase: { ...joined, target_label },
    uppercase: { ...joined, target_label },
  };
  return { action, ...fields[action] };
}
