import type { Endpoint } from "../api/endpoint.ts";
import { ENDPOINTS } from "../api/openapi.ts";
import type { Call } from "../http/route.ts";
import { messageOf } from "../model/error.ts";
import { printable } from "../model/text.ts";
import { logFault } from "../observe/log.ts";
import { presentedToken } from "../tenants/auth/presented-token.ts";
import { sourceAddress } from "../tenants/auth/refusals.ts";
import { hashOf } from "../tenants/auth/token-table.ts";
import { rosterOf } from "../tenants/roster/call.ts";

const DETAIL_LENGTH = 1000;
/** As the relay makes them. One may have been pasted into the wrong field. */
const TOKEN = /relay-[\w-]{43,}/g;

type Fields = Record<string, unknown>;

/** The change has been made, so a record that cannot be written is logged and does not fail the request. */
export async function recordChange(endpoint: Endpoint, { relay, request }: Call, input: Fields, output: Fields) {
  const action = Object.keys(ENDPOINTS).find((name) => ENDPOINTS[name] === endpoint) as string;
  // Of the answer only these two are kept, since it may hold a token.
  const fields = { ...input, cursor: undefined, tokenId: output.tokenId, affected: output.affected };
  const tenant = (input.tenant ?? input.name) as string | undefined;
  const change = {
    at: Date.now(),
    actor: relay.open ? "admin" : `admin ${hashOf(presentedToken(request) ?? "").slice(0, 8)}`,
    address: sourceAddress(request),
    action,
    tenant: tenant?.replace(TOKEN, "(a token)"),
    detail: printable(JSON.stringify(fields).replace(TOKEN, "(a token)"), DETAIL_LENGTH),
  };
  await rosterOf(relay)
    .record(change)
    .catch((error) => logFault("change_not_recorded", { ...change, reason: messageOf(error) }));
}
