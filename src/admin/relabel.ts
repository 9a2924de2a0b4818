import { stringify } from "yaml";
import { previewAggregation } from "../api/aggregation.ts";
import { configuredRules, previewRelabel, relabel } from "../api/relabel.ts";
import { checkAggregationRules } from "../config/aggregation-list.ts";
import { type Finding, formatFinding } from "../config/document/finding.ts";
import { checkRules } from "../config/rule-list.ts";
import type { Route } from "../http/route.ts";
import { previewAggregates } from "../inspect/trace/aggregates.ts";
import { tryDraft } from "../inspect/trace/lab.ts";
import { RelayError } from "../model/error.ts";
import { LIMITS } from "../model/limits.ts";
import { formatSeries, type Labels, NAME_LABEL, withoutEmpty } from "../model/series.ts";
import { countOf, printable } from "../model/text.ts";
import { explainRules } from "../policy/relabel/explain.ts";
import { previewRules } from "../policy/relabel/preview.ts";
import type { RelabelRule } from "../policy/relabel/rule.ts";
import { checkSeriesCount, parseSeriesList } from "../policy/series-list.ts";
import type { Relay } from "../runtime/relay.ts";
import { tenantNamed } from "../tenants/auth/tenants.ts";
import { requireTenant } from "./require-tenant.ts";
import { adminRoute } from "./route.ts";
import { sightOf } from "./sight.ts";
import { needsAllTenants } from "./viewers.ts";

const MISTAKES_SHOWN = 10;

export const relabelRoutes: readonly Route[] = [
  adminRoute(relabel, ({ rules, labels }) => explainRules(acceptRules(rules), labels)),

  adminRoute(previewRelabel, ({ rules, series, tenant, destination }, { relay }) => {
    const inputs = acceptSeries(series);
    const draft = acceptRules(rules);
    if (tenant !== undefined) {
      return tryDraft(
        relay,
        { tenant: requireTenant(relay, tenant), destination: destinationNamed(relay, destination) },
        draft,
        inputs,
      );
    }
    if (destination === undefined) return previewRules(draft, inputs);
    throw needsTenant();
  }),

  adminRoute(previewAggregation, async (input, call) => {
    const { relay } = call;
    const tenant = input.tenant === undefined ? undefined : requireTenant(relay, input.tenant);
    const destination = destinationNamed(relay, input.destination);
    if (destination && !tenant) throw needsTenant();
    if (destination && sightOf(call)) throw needsAllTenants("a destination's list of rules");
    const forced = tenant?.labels ?? {};
    const { value: rules, findings } = checkAggregationRules(input.rules, new Set(Object.keys(forced)));
    if (!rules) throw mistakesIn(findings, true);
    const inputs = acceptSeries(input.series);
    const configured = (destination ?? tenant)?.write_relabel_configs ?? [];
    const path = tenant && (await tryDraft(relay, { tenant, destination }, configured, inputs));
    const left = path?.series.flatMap(({ result }) => (result ? [result] : [])) ?? inputs.map(withoutEmpty);
    const distinct = new Map(left.map((labels) => [formatSeries(labels), labels]));
    const series = [...distinct.values()].filter((labels) => labels[NAME_LABEL] && !labels[""]);
    const preview = previewAggregates(rules, series, { forced, ha: tenant?.ha !== undefined });
    const stopped = countOf(inputs.length - series.length, "series", "series");
    if (series.length < inputs.length)
      preview.warnings.push(`Invalid, repeated or dropped before the rules: ${stopped}`);
    preview.warnings.unshift(...findings.map(({ line, message }) => `Line ${line}: ${message}`));
    return preview;
  }),

  adminRoute(configuredRules, ({ tenant, destination }, call) => {
    const { relay } = call;
    if (sightOf(call) && destination !== undefined) throw needsAllTenants("a destination's list of rules");
    const owners = [named("tenant", tenant, (name) => tenantNamed(relay, name)), destinationNamed(relay, destination)];
    const rules = owners.flatMap((owner) => owner?.write_relabel_configs ?? []);
    return { yaml: rules.length > 0 ? stringify(rules, { version: "1.1", lineWidth: 0 }) : "" };
  }),
];

function acceptRules(given: string | unknown[]): RelabelRule[] {
  const isText = typeof given === "string";
  const { value, findings } = checkRules(isText ? given : asText(given));
  if (value) return value;
  throw mistakesIn(findings, isText);
}

function acceptSeries(given: string | Labels[]): Labels[] {
  const series = typeof given === "string" ? parseSeriesList(given, LIMITS.previewSeries) : given;
  checkSeriesCount(series.length, LIMITS.previewSeries);
  return series;
}

function needsTenant(): RelayError {
  return new RelayError("invalid", '"destination" needs "tenant": say whose series these are');
}

function mistakesIn(findings: Finding[], isText: boolean): RelayError {
  const mistakes = findings.filter(({ severity }) => severity === "error").slice(0, MISTAKES_SHOWN);
  const lines = mistakes.map((mistake) => (isText ? `rules, ${formatFinding(mistake)}` : `rules: ${mistake.message}`));
  return new RelayError("invalid", lines.join("\n"));
}

/** A list is checked as text too, so that both get the same messages. */
function asText(rules: unknown[]): string {
  try {
    return JSON.stringify(rules);
  } catch {
    throw new RelayError("invalid", "rules: nested too deeply");
  }
}

function destinationNamed({ config }: Relay, name: string | undefined) {
  return named("destination", name, (wanted) => config.remote_write.find((entry) => entry.name === wanted));
}

function named<Owner>(kind: string, name: string | undefined, find: (name: string) => Owner | undefined) {
  if (name === undefined) return undefined;
  const owner = find(name);
  if (owner) return owner;
  throw new RelayError("not_found", `The configuration has no ${kind} named "${printable(name, 80)}".`);
}
