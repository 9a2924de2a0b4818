import type { Relay } from "../../runtime/relay.ts";
import { presentedToken } from "./presented-token.ts";
import { unauthenticated } from "./tenants.ts";
import { TokenTable } from "./token-table.ts";

let isolateTokens: Record<"admin" | "read", TokenTable<true>> | undefined;

function tokensOf({ config: { auth }, env }: Relay) {
  const admin = new TokenTable<true>();
  const read = new TokenTable<true>();
  admin.add(env, auth, "admin_token", true);
  read.add(env, auth, "admin_token", true);
  read.add(env, auth, "read_token", true);
  return { admin, read };
}

const TOKEN_WANTED = { admin: "the admin token", read: "the admin token or the read token" };

export function authenticateOperator(relay: Relay, request: Request, access: "admin" | "read"): void {
  if (relay.open) return;
  isolateTokens ??= tokensOf(relay);
  const tokens = isolateTokens[access];
  if (tokens.isEmpty) throw unauthenticated("this route is closed: set auth.admin_token_env in the configuration");
  if (!tokens.ownerOf(presentedToken(request) ?? "")) {
    throw unauthenticated(`this route needs ${TOKEN_WANTED[access]}, as \`Authorization: Bearer TOKEN\``);
  }
}
