import { callObject, type Remote } from "../../runtime/call-object.ts";
import type { Relay } from "../../runtime/relay.ts";
import type { Roster } from "./roster.ts";

export interface RosterHost {
  roster(method: string, args: unknown[]): unknown;
}

/** The roster is an object of the Keyring class, so that a wrangler.toml needs no binding for it. */
export function rosterOf({ env }: Relay): Remote<Roster> {
  return new Proxy({} as Remote<Roster>, {
    get:
      (_, method: string) =>
      (...args: unknown[]) =>
        callObject<RosterHost, unknown>(env, "KEYRING", "tenants", (host) => host.roster(method, args)),
  });
}
