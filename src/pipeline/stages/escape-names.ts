import type { Families } from "../../codec/batch/catalog.ts";
import { escapeNames } from "../../codec/batch/escape.ts";
import { memoize } from "../../model/memoize.ts";
import { formatSeries } from "../../model/series.ts";
import type { Scope, Stage } from "../stage.ts";

/** Stored metadata is found by a series' name, so it must also be known by the escaped one. */
const withEscapedNames = memoize((families: Families): Families => {
  const escaped = [...families.values()].flatMap((entry) => {
    const family = entry.family.replace(/^\d|[^\w:]/gu, "_");
    return families.has(family) ? [] : [[family, { ...entry, family }] as const];
  });
  return escaped.length > 0 ? new Map([...families, ...escaped]) : families;
});

const UNDERSCORES: Stage = {
  name: "name escaping",
  apply(batch, run) {
    run.families &&= withEscapedNames(run.families);
    run.beforeRelabelling = batch;
    return escapeNames(batch);
  },
  explain: (before, after = before) =>
    formatSeries(before) === formatSeries(after)
      ? undefined
      : "The destination has metric_name_escaping_scheme: underscores",
};

export function nameEscaping({ destination }: Scope): Stage | undefined {
  return destination?.metric_name_escaping_scheme === "underscores" ? UNDERSCORES : undefined;
}
