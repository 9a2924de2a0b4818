import { type Command, InvalidArgumentError } from "commander";
import type { TenantSettings } from "../../client/index.ts";
import { checkRules } from "../../config/rule-list.ts";
import { CommandError } from "../exit.ts";
import { acceptFile, readTextFile } from "../files.ts";
import { positiveInteger, repeated } from "../input.ts";

export interface SettingOptions {
  label?: [string, string][];
  expectDataEvery?: string;
  activeSeries?: number;
  samplesPerSecond?: number;
  clusterId?: string[];
  rules?: string;
  ha?: boolean;
}

export function withSettings(command: Command): Command {
  return command
    .option("--label <name=value>", "force this label onto its series; may be repeated", labelPair)
    .option("--expect-data-every <duration>", "report it as silent after this long, such as 5m")
    .option("--active-series <count>", "the limit on its series", positiveInteger)
    .option("--samples-per-second <count>", "the limit on its rate", positiveInteger)
    .option("--cluster-id <id>", "a Telemeter cluster id that it may use; may be repeated", repeated)
    .option("--rules <file>", "a file with its write_relabel_configs")
    .option("--ha", "keep one replica of each HA pair, by the labels cluster and __replica__");
}

function labelPair(text: string, earlier: [string, string][] = []): [string, string][] {
  const [, name, value] = /^([^=]+)=(.*)$/s.exec(text) ?? [];
  if (name === undefined || value === undefined) throw new InvalidArgumentError("It must be NAME=VALUE.");
  return [...earlier, [name, value]];
}

export async function settingsOf(options: SettingOptions): Promise<TenantSettings> {
  const { label, activeSeries, samplesPerSecond, rules } = options;
  const limits = defined({ active_series: activeSeries, samples_per_second: samplesPerSecond });
  return defined({
    labels: label && Object.fromEntries(label),
    limits: Object.keys(limits).length > 0 ? limits : undefined,
    expect_data_every: options.expectDataEvery,
    cluster_ids: options.clusterId,
    write_relabel_configs: rules === undefined ? undefined : acceptFile(rules, checkRules(await readTextFile(rules))),
    ha: options.ha ? {} : undefined,
  });
}

/** Labels and limits are replaced one by one, and any other key whole. */
export function merged<Own extends TenantSettings>(base: TenantSettings, own: Own): Own {
  const both = (key: "labels" | "limits") => (base[key] || own[key]) && { ...base[key], ...own[key] };
  return defined({ ...base, ...own, labels: both("labels"), limits: both("limits") }) as Own;
}

/** Removes a key such as `ha` or `labels.region`. The API takes null for that. */
export function unset(settings: Record<string, unknown>, path: string): void {
  const [, key = "", inner] = /^([^.]*)(?:\.(.+))?$/s.exec(path) ?? [];
  const section = settings[key];
  if (inner === undefined && section !== undefined) settings[key] = null;
  else if (inner === undefined || !Object.hasOwn(Object(section), inner)) {
    throw new CommandError(`the tenant sets no "${path}" of its own: \`tenants show --json\` has its settings`);
  } else delete (section as Record<string, unknown>)[inner];
}

function defined<Fields extends object>(fields: Fields): Fields {
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined)) as Fields;
}
