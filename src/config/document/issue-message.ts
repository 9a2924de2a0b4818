import type { z } from "zod";
import { isSection } from "./path.ts";

const KINDS: Record<string, string> = {
  string: "text",
  number: "a number",
  int: "a whole number",
  boolean: "true or false",
  array: "a list",
  object: "a mapping of keys",
  record: "a mapping of keys",
};

/** Words the complaints for which a schema has no message of its own. None repeats the value. */
export function issueMessage(issue: z.core.$ZodRawIssue): string | undefined {
  switch (issue.code) {
    case "invalid_type":
      return wrongKind(issue.input, KINDS[issue.expected] ?? issue.expected);
    case "invalid_union":
      return wrongKind(issue.input, kindsOf(issue.errors));
    case "invalid_value":
      return `must be ${issue.values.map(String).join(" or ")}`;
    case "invalid_key":
      return `a key ${issue.issues[0]?.message ?? "is not allowed"}`;
    case "too_small":
      if (issue.origin === "number") return `must be ${issue.inclusive ? "at least" : "above"} ${issue.minimum}`;
      return issue.minimum === 1 ? "must not be empty" : undefined;
    case "too_big":
      return issue.origin === "number" || issue.origin === "int" ? `must be at most ${issue.maximum}` : undefined;
    default:
      return undefined;
  }
}

function kindsOf(branches: z.core.$ZodIssue[][]): string {
  const kinds = branches.flatMap(([first]) =>
    first?.code === "invalid_type" ? [first.path.length > 0 ? "a list of them" : KINDS[first.expected]] : [],
  );
  return kinds.join(" or ") || "one of the forms that this key takes";
}

function wrongKind(input: unknown, expected: string): string {
  if (input === undefined) return "is missing";
  if (input === null) return `has no value: it must be ${expected}`;
  if (expected.startsWith("text") && isSection(input)) {
    return "key" in input || "secret" in input || "configMap" in input
      ? "refers to a Kubernetes object, which the relay cannot read: give the value, or for a secret use the _env or _file form of its key"
      : `must be ${expected}: quote a value that starts with { or holds ": "`;
  }
  if (expected === KINDS.array) return 'must be a list: start each item with "- ", or write [a, b]';
  return `must be ${expected}`;
}
