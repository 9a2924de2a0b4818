import type { Command } from "commander";
import type { SuseClient } from "../../client/index.ts";
import { countOf } from "../../model/text.ts";
import { connect, type RelayOptions, withRelayOptions } from "../connect.ts";
import { formatTime, type SearchOptions, showListing, withLimit, withSearch } from "../listing.ts";
import { show } from "../output/print.ts";
import { table } from "../output/table.ts";

const ACTIONS = [
  { name: "revoke", call: "revokeClient", done: "Revoked", help: "end a client's tokens, and refuse it from now on" },
  { name: "restore", call: "restoreClient", done: "Restored", help: "undo a revocation" },
  {
    name: "remove",
    call: "removeClient",
    done: "Removed",
    help: "forget a registration; the client may register again",
  },
] as const;

export function addClientsCommand(program: Command): void {
  const parent = program.command("clients").description("search, revoke or remove SUSE clients");
  withLimit(withSearch(parent.command("list", { isDefault: true }), "id, UUID, name or tenant"))
    .description("list clients")
    .action(list);
  for (const action of ACTIONS) {
    withRelayOptions(parent.command(action.name))
      .argument("<id...>", "as `clients list` prints it")
      .description(action.help)
      .action((ids: string[], options: RelayOptions) => act(action, ids, options));
  }
}

function list(options: SearchOptions & { limit: number }): Promise<void> {
  const { tenant, search, prefix } = options;
  const client = connect(options);
  return showListing(options, (paging) => client.listClients({ tenant, search, prefix, ...paging }), listLines);
}

function listLines(clients: SuseClient[]): string[] {
  if (clients.length === 0) return ["No clients."];
  return table(clients, {
    ID: ({ id }) => id,
    TENANT: ({ tenant }) => tenant,
    UUID: ({ clientId }) => clientId,
    KIND: ({ kind }) => kind,
    NAME: ({ name }) => name,
    REGISTERED: ({ registeredAt }) => formatTime(registeredAt),
    NOTE: ({ revoked, prefix }) =>
      [revoked && "revoked", prefix && `test data of ${prefix}`].filter(Boolean).join(", "),
  });
}

async function act({ call, done }: (typeof ACTIONS)[number], ids: string[], options: RelayOptions): Promise<void> {
  const client = connect(options);
  let affected = 0;
  for (const id of ids) affected += (await client[call]({ id })).affected;
  show(options, { affected }, () => [`${done} ${countOf(affected, "registration")}.`]);
}
