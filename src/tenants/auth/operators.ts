import type { Caller } from "../../api/operators.ts";
import type { Relay } from "../../runtime/relay.ts";
import { presentedToken } from "./presented-token.ts";
import { unauthenticated } from "./tenants.ts";
import { TokenTable } from "./token-table.ts";

const ADMIN: Caller = { role: "admin", name: "admin" };
const READER: Caller = { role: "viewer", name: "read_token" };

type Access = "admin" | "read" | "test";

let isolateTokens: Record<Access, TokenTable<Caller>> | undefined;

function tokensOf({ config: { auth }, env }: Relay) {
  const tables = { admin: new TokenTable<Caller>(), read: new TokenTable<Caller>(), test: new TokenTable<Caller>() };
  for (const table of Object.values(tables)) table.add(env, auth, "admin_token", ADMIN);
  tables.read.add(env, auth, "read_token", READER);
  for (const viewer of auth.viewers ?? []) {
    const caller: Caller = { role: "viewer", name: viewer.name, tenants: viewer.tenants };
    for (const table of [tables.admin, tables.read]) table.add(env, viewer, "token", caller);
  }
  return tables;
}

/** A viewer passes on admin and read routes, and the caller decides what it may do there. Test data is the admin's alone. */
export function authenticateOperator(relay: Relay, request: Request, access: Access): Caller {
  if (relay.open) return ADMIN;
  isolateTokens ??= tokensOf(relay);
  const tokens = isolateTokens[access];
  if (tokens.isEmpty) throw unauthenticated("this route is closed: set auth.admin_token_env in the configuration");
  const caller = tokens.ownerOf(presentedToken(request) ?? "");
  if (caller) return caller;
  const wanted = access === "read" ? "the admin token or the read token" : "the admin token";
  throw unauthenticated(`this route needs ${wanted}, as \`Authorization: Bearer TOKEN\``);
}
