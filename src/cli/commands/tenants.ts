import { type Command, InvalidArgumentError, Option } from "commander";
import { ApiError, everyItem, type SenderConfigs, type TenantState } from "../../client/index.ts";
import { positiveDuration } from "../../config/values.ts";
import { countOf } from "../../model/text.ts";
import { connect, type RelayOptions, withRelayOptions } from "../connect.ts";
import { CommandError, EXIT } from "../exit.ts";
import { readTextFile } from "../files.ts";
import { naming, repeated } from "../input.ts";
import { showListing, withLimit } from "../listing.ts";
import { print, printJson, remark, show } from "../output/print.ts";
import { detailLines, listLines, newTokenLines } from "../tenants/layout.ts";
import { merged, type SettingOptions, settingsOf, unset, withSettings } from "../tenants/settings.ts";
import { readSites } from "../tenants/sites.ts";

type TokenOptions = RelayOptions & { sender: keyof SenderConfigs };
type AddOptions = TokenOptions & SettingOptions & { csv?: string };

export function addTenantsCommand(program: Command): void {
  const parent = program.command("tenants").description("add, list, change or remove tenants and their tokens");
  withLimit(withRelayOptions(parent.command("list", { isDefault: true })))
    .description("list tenants, with when each was last seen")
    .addOption(new Option("--state <state>", "only those in it").choices(["sending", "silent", "refused", "behind"]))
    .option("--search <text>", "only those with this text in their name")
    .action(list);
  withSender(withSettings(withRelayOptions(parent.command("add"))))
    .description("add a tenant, or each row of a spreadsheet, and print the new tokens")
    .argument("[name]", "the new tenant")
    .option("--csv <file>", "a file with a column `name`, in place of one name")
    .action(add);
  withRelayOptions(parent.command("show"))
    .description("show a tenant with its tokens, queues and faults")
    .argument("<name>", "the tenant")
    .action(async (name: string, options: RelayOptions) =>
      show(options, await connect(options).readTenant({ name }), detailLines),
    );
  withSettings(withRelayOptions(parent.command("set")))
    .description("change a tenant that was added here")
    .argument("<name>", "the tenant")
    .option(
      "--unset <key>",
      "remove a key, such as ha, labels.region or limits.active_series; may be repeated",
      repeated,
    )
    .action(set);
  withRelayOptions(parent.command("remove"))
    .description("delete a tenant and end its tokens; its backlog is still delivered")
    .argument("<name>", "the tenant")
    .action(async (name: string, options: RelayOptions) =>
      show(options, await connect(options).removeTenant({ name }), () => [
        `Removed "${name}". Its tokens end within 30 seconds.`,
      ]),
    );

  const token = parent.command("token").description("make or revoke a tenant's tokens");
  withSender(withRelayOptions(token.command("add")))
    .description("make another token for any tenant")
    .argument("<tenant>", "the tenant")
    .option("--name <text>", "to tell it from the tenant's others")
    .option("--expires <when>", "a duration such as 90d, or a time such as 2030-01-31T00:00:00Z", expiry)
    .action(addToken);
  withRelayOptions(token.command("revoke"))
    .description("end a token everywhere within 30 seconds")
    .argument("<tenant>", "the tenant")
    .argument("<id>", "as `tenants show` prints it")
    .option("--derived", "also end the tokens that SUSE and Telemeter clients got with it")
    .action(revokeToken);
}

function withSender(command: Command): Command {
  const option = new Option("--sender <program>", "whose configuration to print");
  return command.addOption(
    option.choices(["prometheus", "vmagent", "opentelemetry", "telegraf"]).default("prometheus"),
  );
}

function expiry(text: string): number | string {
  const { data: ms } = positiveDuration.safeParse(text);
  if (ms !== undefined) return Date.now() + ms;
  if (!/^\d{4}-\d\d-\d\d/.test(text)) throw new InvalidArgumentError("It must be a duration such as 90d, or a time.");
  return text.length === 10 ? `${text}T00:00:00Z` : text;
}

function list(options: RelayOptions & { limit: number; state?: TenantState; search?: string }): Promise<void> {
  const { state, search } = options;
  const client = connect(options);
  return showListing(options, (paging) => client.listTenants({ state, search, order: "name", ...paging }), listLines);
}

async function add(name: string | undefined, options: AddOptions): Promise<void> {
  if (name === undefined && options.csv !== undefined) return addSites(options.csv, options);
  if (name === undefined || options.csv !== undefined) throw new CommandError("give either a name or --csv FILE");
  const added = await connect(options).addTenant({ name, ...(await settingsOf(options)) });
  show(options, added, () => newTokenLines(added, options.sender));
}

/** Each token is printed as it is made, and a name that exists is passed over, so a run that fails can be repeated. */
async function addSites(path: string, options: AddOptions): Promise<void> {
  const text = await readTextFile(path);
  const { sites, ignored } = naming(path, () => readSites(text));
  if (ignored.length > 0) remark(`Ignoring the columns ${ignored.join(", ")}. A label's is named as in labels.region.`);
  const shared = await settingsOf(options);
  const client = connect(options);
  const present = new Set<string>();
  for await (const { name } of everyItem((cursor) => client.listTenants({ order: "name", limit: 1000, cursor })))
    present.add(name);
  const existing = sites.filter(({ name }) => present.has(name)).map(({ name }) => name);
  const items = [];
  if (!options.json) print("name,token,token_id");
  try {
    for (const site of sites.filter(({ name }) => !present.has(name))) {
      const { name, token, tokenId } = await client.addTenant(merged(shared, site)).catch((error) => {
        if (!(error instanceof ApiError) || ![400, 409, 413].includes(error.status)) throw error;
        throw new CommandError(`${site.name}: ${error.message}`, EXIT.failed);
      });
      items.push({ name, token, tokenId });
      if (!options.json) print(`${name},${token},${tokenId}`);
    }
  } finally {
    if (options.json) printJson({ items, existing });
    const left = existing.length > 0 ? `, and left alone ${existing.length} that the relay already has` : "";
    remark(`Added ${countOf(items.length, "tenant")}${left}. The tokens are shown this once.`);
  }
}

async function set(name: string, options: RelayOptions & SettingOptions & { unset?: string[] }): Promise<void> {
  const given = await settingsOf(options);
  if (Object.keys(given).length === 0 && !options.unset) throw new CommandError("give what to change: --help lists it");
  const client = connect(options);
  const { settings } = await client.readTenant({ name });
  const changed = merged(settings ?? {}, given);
  if (settings) for (const path of options.unset ?? []) unset(changed, path);
  show(options, await client.changeTenant({ name, ...changed }), detailLines);
}

async function addToken(tenant: string, options: TokenOptions & { name?: string; expires?: number | string }) {
  const added = await connect(options).addToken({ tenant, name: options.name, expiresAt: options.expires });
  show(options, added, () => newTokenLines(added, options.sender));
}

async function revokeToken(tenant: string, id: string, options: RelayOptions & { derived?: boolean }): Promise<void> {
  const revoked = await connect(options).revokeToken({ tenant, id, derived: options.derived });
  show(options, revoked, () => [`Revoked ${revoked.id}. It ends everywhere within 30 seconds.`]);
}
