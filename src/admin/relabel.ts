import { stringify } from "yaml";
import { configuredRules, previewRelabel, relabel } from "../api/relabel.ts";
import { formatFinding } from "../config/document/finding.ts";
import { checkRules } from "../config/rule-list.ts";
import type { Route } from "../http/route.ts";
import { tryDraft } from "../inspect/trace/lab.ts";
import { RelayError } from "../model/error.ts";
import { LIMITS } from "../model/limits.ts";
import { printable } from "../model/text.ts";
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
    const inputs = typeof series === "string" ? parseSeriesList(series, LIMITS.previewSeries) : series;
    checkSeriesCount(inputs.length, LIMITS.previewSeries);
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
    throw new RelayError("invalid", '"destination" needs "tenant": say whose series these are');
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

function destinationNamed({ config }: Relay, name: string | undefined) {
  return named("destination", name, (wanted) => config.remote_write.find((entry) => entry.name === wanted));
}

function named<Owner>(kind: string, name: string | undefined, find: (name: string) => Owner | undefined) {
  if (name === undefined) return undefined;
  const owner = find(name);
  if (owner) return owner;
  throw new RelayError("not_found", `The configuration has no ${kind} named "${printable(name, 80)}".`);
}
