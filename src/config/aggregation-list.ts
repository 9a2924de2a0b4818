import { z } from "zod";
import { aggregationTraps } from "./checks/aggregation.ts";
import { type Checked, checkDocument } from "./document/check.ts";
import { type Outline, outlineOf } from "./document/outline.ts";
import { addForeignKeys } from "./foreign-keys.ts";
import { type AggregationRule, aggregationSection } from "./sections/aggregation.ts";

const KEY = "stream_aggregation";
const underKey = z.strictObject({ [KEY]: aggregationSection });

let outline: Outline | undefined;

/** Aggregation rules as people paste them: vmagent's file, or a destination's list under its key. */
export function checkAggregationRules(text: string, forced: Set<string>): Checked<AggregationRule[]> {
  outline ??= addForeignKeys(outlineOf(aggregationSection), undefined, KEY);
  if (!/^[\s{"]*stream_aggregation"?:/m.test(text)) {
    return checkDocument(text, aggregationSection, { outline, review: (draft) => aggregationTraps(draft, [], forced) });
  }
  const { value, findings } = checkDocument(text, underKey, {
    outline: { type: "object", properties: { [KEY]: outline }, additionalProperties: false },
    review: (draft) => aggregationTraps(draft[KEY], [KEY], forced),
  });
  return { value: value?.[KEY], findings };
}
