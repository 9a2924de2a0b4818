import { findRules } from "../../../config/find-rules.ts";
import { formatSeries, type Labels } from "../../../model/series.ts";
import { remembered } from "../../state/remembered.ts";
import { isAggregation } from "./chosen-rules.ts";

// The lab opens on an example that shows each kind of outcome: kept, changed, dropped and colliding.

const EXAMPLE_RULES = `- action: drop
  source_labels: [__name__]
  regex: go_.*
- action: replace
  source_labels: [instance]
  regex: (.+):\\d+
  target_label: instance
- action: labeldrop
  regex: pod
`;

const EXAMPLE_SERIES = `up{job="node", instance="db-1:9100"}
go_goroutines{job="node", instance="db-1:9100"}
go_threads{job="api", pod="api-x2k"}
http_requests_total{job="api", pod="api-x2k", code="200"}
http_requests_total{job="api", pod="api-m9q", code="200"}
http_requests_total{job="api", pod="api-m9q", code="500"}
queue_depth{job="billing", queue="invoices"}
`;

export const draftRules = remembered("sessionStorage", "lab-rules", EXAMPLE_RULES);
export const draftSeries = remembered("sessionStorage", "lab-series", EXAMPLE_SERIES);

/** Drafts that the lab put something else in the place of, as JSON, the latest first. */
export const otherDrafts = remembered("sessionStorage", "lab-other-drafts", "[]");

const MOST_DRAFTS = 10;

interface Draft {
  rules: string;
  series: string;
}

export function parseDrafts(stored: string): Draft[] {
  return JSON.parse(stored);
}

/** Replaces the rules, the series or both. What the user had there is kept among the other drafts. */
export function replaceDraft({ rules, series }: { rules?: string; series?: Labels[] }): void {
  const old = currentDraft();
  const next = {
    rules: rules ?? old.rules,
    series: series?.map(lineOf).join("") ?? old.series,
  };
  const isLost = (was: string, is: string, example: string) => was !== example && !is.includes(was.trim());
  if (isLost(old.rules, next.rules, EXAMPLE_RULES) || isLost(old.series, next.series, EXAMPLE_SERIES)) {
    setOtherDrafts([old, ...parseDrafts(otherDrafts.get())]);
  }
  show(next);
}

/** The draft with one more rule at its end, if it is the user's own and a plain list. Otherwise that rule alone. */
export function draftWith(rule: string): string {
  const rules = draftRules.get();
  const indent = /^( *)- /.exec(rules.split("\n").find((line) => !/^\s*(#|$)/.test(line)) ?? "")?.[1];
  if (indent === undefined || rules === EXAMPLE_RULES || findRules(rules).isWhole || isAggregation(rules)) return rule;
  const indented = rule.replace(/^(?=.)/gm, indent);
  return rules.includes(indented) ? rules : `${rules.trimEnd()}\n${indented}`;
}

/** Goes round all the drafts in turn. */
export function switchDraft(): void {
  const [next, ...rest] = parseDrafts(otherDrafts.get());
  if (!next) return;
  setOtherDrafts([...rest, currentDraft()]);
  show(next);
}

export function discardOtherDraft(): void {
  setOtherDrafts(parseDrafts(otherDrafts.get()).slice(0, -1));
}

/** An editor would turn a carriage return into the end of the line. */
function lineOf(labels: Labels): string {
  return `${formatSeries(labels).replaceAll("\r", "\\r")}\n`;
}

function currentDraft(): Draft {
  return { rules: draftRules.get(), series: draftSeries.get() };
}

function show({ rules, series }: Draft): void {
  draftRules.set(rules);
  draftSeries.set(series);
}

function setOtherDrafts(drafts: Draft[]): void {
  otherDrafts.set(JSON.stringify(drafts.slice(0, MOST_DRAFTS)));
}
