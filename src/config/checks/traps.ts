import { NAME_LABEL } from "../../model/series.ts";
import { relabelRuleSchema, ruleWarnings } from "../../policy/relabel/rule.ts";
import { mistake, type Note, trap } from "../document/finding.ts";
import type { Path } from "../document/path.ts";
import { formsGiven } from "../secret-keys.ts";
import { outboxKeys } from "../sections/queue.ts";
import { type ConfigDraft, expectsAddedTenants, impliedTenants, itemsOf } from "./draft.ts";
import { overlappingPair } from "./overlap.ts";
import { undoneRules } from "./undone-rules.ts";

/** Configurations that are valid, but that rarely do what their author meant. */
export function* checkTraps(draft: ConfigDraft): Iterable<Note> {
  yield* accessTraps(draft);
  yield* tenantTraps(draft);
  yield* routingTraps(draft);
  yield* destinationTraps(draft);
  yield* ignoredTenants(draft);
  if (draft.telemeter && !draft.telemeter.whitelist) {
    yield trap(["telemeter", "whitelist"], "is absent, so every series that a cluster uploads is kept");
  } else if (draft.telemeter?.whitelist?.length === 0) {
    yield trap(["telemeter", "whitelist"], "is empty, so every series is dropped; remove it to keep all");
  }
  if (/\/(report|register|authenticate)\/?$/.test(draft.suse?.upstream?.url ?? "")) {
    yield trap(["suse", "upstream", "url"], "should be the base URL, such as https://host/telemetry");
  }
}

function* accessTraps(draft: ConfigDraft): Iterable<Note> {
  const { auth = {}, tenants = [], scrape = [] } = draft;
  if (auth.anonymous) yield trap(["auth", "anonymous"], "anyone who can reach the relay may send to it");
  if (formsGiven(auth, "admin_token").length === 0) {
    yield trap(["auth"], "has no admin_token, so the console and the admin routes stay closed");
  }
  if (tenants.length + scrape.length + impliedTenants(draft).length === 0 && !expectsAddedTenants(draft)) {
    yield trap(["tenants"], "there are none, so every sender is refused; add one with a token");
  }
}

function* tenantTraps(draft: ConfigDraft): Iterable<Note> {
  const implied = new Set(impliedTenants(draft));
  const sections = itemsOf(draft.tenants).map(([index, tenant]): [Path, typeof tenant] => [["tenants", index], tenant]);
  if (draft.tenant_defaults) sections.push([["tenant_defaults"], draft.tenant_defaults]);
  for (const [path, tenant] of sections) {
    if (tenant.name && !implied.has(tenant.name) && formsGiven(tenant, "token").length === 0) {
      yield trap(path, "has no token, so nobody can send as this tenant");
    }
    if (tenant.labels?.[NAME_LABEL] !== undefined) {
      yield mistake([...path, "labels", NAME_LABEL], "would give every metric the same name: remove it");
    }
    yield* ruleTraps(tenant.write_relabel_configs, [...path, "write_relabel_configs"]);
    yield* undoneRules(tenant.write_relabel_configs, [...path, "write_relabel_configs"], tenant.name ? [tenant] : []);
  }
}

function* ignoredTenants({ scrape, telemeter }: ConfigDraft): Iterable<Note> {
  for (const [index, job] of itemsOf(scrape)) {
    if (!job.tenant || !job.telemeter) continue;
    yield trap(
      ["scrape", index, "tenant"],
      "has no effect, because a job with telemeter pushes under no tenant's labels, rules or limits; remove one of the two",
    );
  }
  if (telemeter?.tenant && !telemeter.authorize_url) {
    yield trap(["telemeter", "tenant"], "has no effect without authorize_url: a cluster belongs to its token's tenant");
  }
}

function* routingTraps(draft: ConfigDraft): Iterable<Note> {
  const destinations = itemsOf(draft.remote_write).map(([, destination]) => destination);
  if (draft.federate?.enabled || destinations.some(({ tenants }) => !tenants)) return;
  if (destinations.length === 0) {
    const onlyPushes = itemsOf(draft.scrape).some(([, job]) => job.telemeter) && impliedTenants(draft).length === 0;
    if (onlyPushes || (draft.suse && !draft.telemeter && !draft.scrape)) return;
    yield trap(["remote_write"], "there is no destination and federate is off, so metrics are refused with 503");
    return;
  }
  // With a SUSE section a tenant may well send nothing but reports.
  if (draft.suse) return;
  const routed = new Set(destinations.flatMap(({ tenants }) => tenants));
  for (const [index, { name }] of itemsOf(draft.tenants)) {
    if (name && !routed.has(name)) yield trap(["tenants", index], "no destination takes it, so it is refused with 503");
  }
}

function* destinationTraps(draft: ConfigDraft): Iterable<Note> {
  const listed = itemsOf(draft.tenants).flatMap(([, tenant]) => {
    const named = draft.tenant_label ? { [draft.tenant_label]: tenant.name } : {};
    return tenant.name ? { ...tenant, labels: { ...draft.tenant_defaults?.labels, ...tenant.labels, ...named } } : [];
  });
  for (const [index, destination] of itemsOf(draft.remote_write)) {
    const { url, tenants, tenant_header, mode, queue_config: queue } = destination;
    const path = ["remote_write", index];
    if (url && /^\/(api\/v1\/(read|query))?$/.test(new URL(url).pathname)) {
      yield trap([...path, "url"], "does not look like a write endpoint, such as /api/v1/write or /api/v1/push");
    }
    if (tenants?.length === 0)
      yield trap([...path, "tenants"], "is empty, so nothing goes here; remove it to send all");
    const taken = new Set(tenants);
    const senders = listed.filter(({ name }) => !tenants || taken.has(name));
    const pair = !tenant_header && overlappingPair(senders);
    if (pair) {
      yield trap(
        path,
        `no forced label tells "${pair[0].name}" from "${pair[1].name}", so their series can collide; ` +
          "give each its own value of one label, or add a tenant_header",
      );
    }
    if (mode === "proxy" && queue) yield trap([...path, "queue_config"], "has no effect on new data in proxy mode");
    if (queue && outboxKeys.min_backoff.parse(queue.min_backoff) > outboxKeys.max_backoff.parse(queue.max_backoff)) {
      yield trap([...path, "queue_config", "min_backoff"], "is longer than max_backoff");
    }
    yield* ruleTraps(destination.write_relabel_configs, [...path, "write_relabel_configs"]);
    yield* undoneRules(destination.write_relabel_configs, [...path, "write_relabel_configs"], senders);
  }
}

/** The traps of each valid rule in the list at `path`. */
export function* ruleTraps(written: unknown[] | undefined, path: Path): Iterable<Note> {
  for (const [index, item] of itemsOf(written)) {
    const { data: rule } = relabelRuleSchema.safeParse(item);
    for (const { field, message } of ruleWarnings(rule ? [rule] : [])) yield trap([...path, index, field], message);
    if (/\{\{\w+\}\}/.test(rule?.replacement ?? "")) {
      yield trap(
        [...path, index, "replacement"],
        "{{...}} is vmagent's, and here it stays as written: use a group, such as $1",
      );
    }
  }
}
