import type { Checked } from "../../config/document/check.ts";
import { checkRules } from "../../config/rule-list.ts";
import { checkRuleOwners, type RuleOwners } from "../../config/rule-owners.ts";
import { destinationSection } from "../../config/sections/remote-write.ts";
import type { RelabelRule } from "../../policy/relabel/rule.ts";
import { connect, type RelayOptions } from "../connect.ts";
import { CommandError } from "../exit.ts";
import { acceptFile, readTextFile } from "../files.ts";

export interface RuleOptions extends RelayOptions {
  rules?: string;
  tenant?: string;
  destination?: string;
}

export interface ChosenRules {
  rules: RelabelRule[];
  /** Completes "3 rules from ...". */
  source: string;
}

const CONFIGURATION_KEY = /(?:^|[{,])\s*"?(?:remote_write|remoteWrite|tenants)"?:/m;

/** From a list of rules, from a whole configuration, or with no file from the running relay's. */
export async function chooseRules(options: RuleOptions): Promise<ChosenRules> {
  const { rules: file, destination } = options;
  if (file === undefined) return fromRelay(options);
  const text = await readTextFile(file);
  if (CONFIGURATION_KEY.test(text)) return fromConfiguration(accept(file, checkRuleOwners(text)), options, file);
  if (destination !== undefined)
    throw new CommandError(`${file} is one list of rules, so --destination chooses nothing`);
  const rules = accept(file, checkRules(text));
  if (rules.length === 0) throw new CommandError(`${file} holds no rules`);
  return { rules, source: file };
}

/** The preview has its own warnings about the rules, and `check` is the place for those about the rest of a file. */
function accept<Value>(file: string, { value, findings }: Checked<Value>): Value {
  return acceptFile(file, { value, findings: findings.filter(({ severity }) => severity === "error") });
}

function fromConfiguration(config: RuleOwners, options: RuleOptions, file: string): ChosenRules {
  // Prometheus does not ask for names, so several destinations that have none go by their positions.
  const destinations = config.remote_write.map((each, index, all) => ({
    ...each,
    name: each.name ?? (all.length === 1 ? destinationSection.shape.name.parse(undefined) : String(index + 1)),
  }));
  const destination = destinationAmong(destinations, options);
  const rulesOf = (kind: string, name: string | undefined, owners: RuleOwners["tenants"]) => {
    if (name === undefined) return [];
    const owner = owners.find((each) => each.name === name);
    if (!owner) throw new CommandError(`${file} has no ${kind} named "${name}"`);
    const isDefault = kind === "tenant" && owner.write_relabel_configs.length === 0;
    return ((isDefault && config.tenant_defaults) || owner).write_relabel_configs;
  };
  return {
    rules: [...rulesOf("tenant", options.tenant, config.tenants), ...rulesOf("destination", destination, destinations)],
    source: sourceOf(file, options.tenant, destination),
  };
}

async function fromRelay(options: RuleOptions): Promise<ChosenRules> {
  const { tenant } = options;
  const client = connect(options);
  const { destinations } = await client.status({ limit: 1 });
  const configured = destinations.filter(({ kind, state }) => kind === "remote_write" && state !== "removed");
  const destination = destinationAmong(configured, options);
  const { yaml } = await client.configuredRules({ tenant, destination });
  return { rules: accept("the relay's rules", checkRules(yaml)), source: sourceOf("the relay", tenant, destination) };
}

/** The one that was named, or else the tenant's only one. */
function destinationAmong(all: { name: string; tenants?: string[] }[], { tenant, destination }: RuleOptions) {
  if (destination !== undefined) return destination;
  const names = all
    .filter(({ tenants }) => tenant === undefined || (tenants?.includes(tenant) ?? true))
    .map(({ name }) => name);
  if (names.length === 1) return names[0];
  if (tenant !== undefined) return undefined;
  const among = names.length > 0 ? `--destination (${names.join(", ")})` : "a file of --rules";
  throw new CommandError(`say whose rules to apply: give --tenant, or ${among}`);
}

function sourceOf(place: string, tenant: string | undefined, destination: string | undefined): string {
  const owners = [tenant && `tenant ${tenant}`, destination && `destination ${destination}`].filter(Boolean);
  return `${place} (${owners.join(", then ")})`;
}
