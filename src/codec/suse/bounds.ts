// What a report and a synthesized submission are both held to.
import { RelayError } from "../../model/error.ts";
import { LIMITS } from "../../model/limits.ts";
import { formatCount } from "../../model/text.ts";
import type { Fields } from "./fields.ts";

export const MIN_TYPE_LENGTH = 5;

export function readType(fields: Fields, key: string): string {
  const type = fields.requiredText(key);
  if ([...type].length >= MIN_TYPE_LENGTH) return type;
  throw fields.fault(key, `must have at least ${MIN_TYPE_LENGTH} characters, as in SLE-SERVER-Info`);
}

export function checkCount(count: number, limit: number, what: string): void {
  if (count > limit) throw new RelayError("too_large", `more than ${formatCount(limit)} ${what}: send them in parts`);
}

export type TagReader = (fields: Fields, key: string) => string[];

/** Counts the tags of one body, since a short tag takes several times its length in memory. */
export function tagReader(): TagReader {
  let total = 0;
  return (fields, key) => {
    const tags = fields.texts(key);
    total += tags.length;
    checkCount(total, LIMITS.tagsPerReport, "tags");
    return tags;
  };
}
