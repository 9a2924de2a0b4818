// Relabelling written plainly, on JavaScript's own regular expressions. It shares no code with the relay's.
import { createHash } from "node:crypto";

/** `{result}`, or `{droppedBy}` with the index of a rule. */
export function referenceRelabel(rules, input) {
  const labels = new LabelSet(input);
  for (const [index, rule] of rules.entries()) if (applyRule(rule, labels) === false) return { droppedBy: index };
  return { result: Object.fromEntries(labels.entries()) };
}

/** Prometheus visits the labels that no rule has set in order of name, and then the others as they were set. */
class LabelSet {
  added = new Map();

  constructor(input) {
    const present = Object.entries(input).filter(([, value]) => value !== "");
    this.original = new Map(present.sort(([a], [b]) => Buffer.compare(Buffer.from(a), Buffer.from(b))));
  }

  get(name) {
    return this.added.get(name) ?? this.original.get(name) ?? "";
  }

  set(name, value) {
    this.original.delete(name);
    if (value === "") this.added.delete(name);
    else this.added.set(name, value);
  }

  entries() {
    return [...this.original, ...this.added];
  }
}

function applyRule(rule, labels) {
  const { action, source_labels = [], separator = ";", regex = "(.*)", target_label, replacement = "$1" } = rule;
  const pattern = new RegExp(`^(?:${regex})$`, "su");
  const value = source_labels.map((name) => labels.get(name)).join(separator);
  const eachLetter = (change) => [...value].map(change).join("");
  const removeWhere = (matching) => {
    for (const [name] of labels.entries()) if (pattern.test(name) === matching) labels.set(name, "");
  };
  return {
    keep: () => pattern.test(value),
    drop: () => !pattern.test(value),
    keepequal: () => labels.get(target_label) === value,
    dropequal: () => labels.get(target_label) !== value,
    lowercase: () =>
      labels.set(
        target_label,
        eachLetter((letter) => letter.toLowerCase()),
      ),
    uppercase: () =>
      labels.set(
        target_label,
        eachLetter((letter) => letter.toUpperCase()),
      ),
    labeldrop: () => removeWhere(true),
    labelkeep: () => removeWhere(false),
    hashmod() {
      const hash = createHash("md5").update(value).digest().readBigUInt64BE(8);
      labels.set(target_label, String(hash % BigInt(rule.modulus)));
    },
    replace() {
      const match = pattern.exec(value);
      const name = match && expand(target_label, match);
      if (name) labels.set(name, expand(replacement, match));
    },
    labelmap() {
      for (const [name, held] of labels.entries()) {
        const match = pattern.exec(name);
        if (match) labels.set(expand(replacement, match), held);
      }
    },
  }[action]();
}

function expand(template, match) {
  return template.replace(/\$(?:\$|\{(\w+)\}|(\w+))/g, (_, braced, bare) => {
    const group = braced ?? bare;
    return group === undefined ? "$" : /^\d+$/.test(group) ? (match[group] ?? "") : "";
  });
}
