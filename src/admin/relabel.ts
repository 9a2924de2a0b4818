import { stringify } from "yaml";
import { configuredRules, previewRelabel, relabel } from "../api/relabel.ts";
import { formatFinding } from "../config/document/finding.ts";
import { checkRules } from "../config/rule-list.ts";
import type { Route } from "../http/route.ts";
import { RelayError } from "../model/error.ts";
import { LIMITS } from "../model/limits.ts";
import { printable } from "../model/text.ts";
import { explainRules } from "../policy/relabel/explain.ts";
import { previewRules } from "../policy/relabel/preview.ts";
import type { RelabelRule } from "../policy/relabel/rule.ts";
import { checkSeriesCount, parseSeriesList } from "../policy/series-list.ts";
import { tenantNamed } from "../tenants/auth/tenants.ts";
import { adminRoute } from "./route.ts";

const MISTAKES_SHOWN = 10;

export const relabelRoutes: readonly Route[] = [
  adminRoute(relabel, ({ rules, labels }) => explainRules(acceptRules(rules), labels)),

  adminRoute(previewRelabel, ({ rules, series }) => {
    const inputs = typeof series === "string" ? parseSeriesList(series, LIMITS.previewSeries) : series;
    checkSeriesCount(inputs.length, LIMITS.previewSeries);
    return previewRules(acceptRules(rules), inputs);
  }),

  adminRoute(configuredRules, ({ tenant, destination }, { relay }) => {
    const rules = [
      ...rulesOf("tenant", tenant, (name) => tenantNamed(relay, name)),
      ...rulesOf("destination", destination, (name) => relay.config.remote_write.find((entry) => entry.name === name)),
    ];
    return { yaml: rules.length > 0 ? stringify(rules, { version: "1.1", lineWidth: 0 }) : "" };
  }),
];

function acceptRules(given: string | unknown[]): RelabelRule[] {
  const isText = typeof given === "string";
  const { value, findings } = checkRules(isText ? given : asText(given));
  if (value) return value;
  const mistakes = findings.filter(({ severity }) => severity === "error").slice(0, MISTAKES_SHOWN);
  const lines = mistakes.map((mistake) => (isText ? `rules, ${formatFinding(mistake)}` : `rules: ${mistake.message}`));
  throw new RelayError("invalid", lines.join("\n"));
}

/** A list is checked as text too, so that both get the same messages. */
function asText(rules: unknown[]): string {
  try {
    return JSON.stringify(rules);
  } catch {
    throw new RelayError("invalid", "rules: nested too deeply");
  }
}

function rulesOf(
  kind: string,
  name: string | undefined,
  find: (name: string) => { write_relabel_configs: RelabelRule[] } | undefined,
): RelabelRule[] {
  if (name === undefined) return [];
  const owner = find(name);
  if (!owner) throw new RelayError("not_found", `The configuration has no ${kind} named "${printable(name, 80)}".`);
  return owner.write_relabel_configs;
}
