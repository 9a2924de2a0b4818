import { type FoundRules, findRules, inPlace } from "../../../config/find-rules.ts";

/** What the lab makes of the text in its editor. */
export interface ChosenRules {
  /** The lists of a whole configuration, of which one is tried. */
  titles: string[];
  title: string | undefined;
  toTry: string;
  /** In a form that the relay's configuration takes. */
  toCopy: string;
}

/** Whether they are rules for `stream_aggregation`, and not relabel rules. */
export function isAggregation(rules: string): boolean {
  return /(?:^[ \t-]*|[{,]\s*)"?(?:stream_aggregation|outputs|interval)"?:/m.test(rules);
}

export function chooseRules(draft: string, title: string): ChosenRules {
  const { isWhole, lists } = findRules(draft);
  if (!isWhole)
    return { titles: [], title: undefined, toTry: draft, toCopy: lists.length > 0 ? underKey(lists) : draft };
  // The last to apply are the most like the relay's own.
  const chosen = lists.find((list) => list.title === title) ?? lists.at(-1);
  return {
    titles: lists.map((list) => list.title),
    title: chosen?.title,
    toTry: chosen ? inPlace(chosen) : "",
    toCopy: chosen ? underKey([chosen]) : "",
  };
}

/** The relay has no other key for rules. */
function underKey(lists: FoundRules[]): string {
  return `write_relabel_configs:\n${lists.map(({ text }) => text.replace(/^(?=.)/gm, "  ")).join("")}`;
}
