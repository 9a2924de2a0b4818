import { createHash, randomUUID } from "node:crypto";
import { afterAll } from "vitest";
import { buildReport } from "../../scripts/rig/suse-report.ts";
import { startSuseServer } from "../../scripts/rig/suse-server.ts";
import { createClient, everyItem } from "../../src/client/index.ts";
import { startRelay } from "./relay.ts";

export const ADMIN_TOKEN = "admin-token-0123456789abcdef";
export const tokenOf = (tenant) => `token-of-${tenant}-0123456789abcdef`;

export function suseConfig(suse = {}, tenants = ["plant", "office"]) {
  return { auth: { admin_token: ADMIN_TOKEN }, tenants: tenants.map((name) => ({ name, token: tokenOf(name) })), suse };
}

const servers = [];
afterAll(() => Promise.all(servers.map((server) => server.stop())));

/** A stand-in for SUSE's server that is stopped when the test file ends. */
export async function startSuseUpstream() {
  const server = await startSuseServer();
  servers.push(server);
  return server;
}

/** A relay with the tenants "plant" and "office", and clients of it for the operator and for "plant". */
export async function startSuseRelay(suse = {}, options = {}) {
  const relay = await startRelay({ config: suseConfig(suse), ...options });
  const as = (token) => createClient({ url: relay.url, token, fetch: fetchOnce });
  const admin = as(ADMIN_TOKEN);
  const staged = (filter = {}) => allOf((cursor) => admin.listReports({ ...filter, cursor }));
  const clients = (filter = {}) => allOf((cursor) => admin.listClients({ ...filter, cursor }));
  const env = { RELAY_URL: relay.url, RELAY_TOKEN: ADMIN_TOKEN };
  return { relay, admin, plant: as(tokenOf("plant")), office: as(tokenOf("office")), staged, clients, env };
}

/** workerd closes a connection after five idle seconds, which a test misses while it builds or verifies a large report. */
function fetchOnce(url, init) {
  return fetch(url, { ...init, headers: { ...init.headers, connection: "close" } });
}

async function allOf(pageAt) {
  const items = [];
  for await (const item of everyItem(pageAt)) items.push(item);
  return items;
}

/** Registers a client of the current dialect through a tenant's client. */
export async function registerClient(tenant, { clientId = randomUUID(), systemUUID = "" } = {}) {
  const clientRegistration = { clientId, systemUUID, timestamp: `${new Date().toISOString()}#${randomUUID()}` };
  const { registrationId, authToken } = await tenant.register({ clientRegistration });
  const value = createHash("sha256").update(Object.values(clientRegistration).join("|")).digest("hex");
  return {
    id: registrationId,
    clientId,
    token: authToken,
    authenticate: () => tenant.authenticate({ registrationId, regHash: { method: "sha256", value } }, { token: "" }),
    report: (sketch = {}, token = authToken) =>
      tenant.report({ body: buildReport({ clientId, ...sketch }), registrationId }, { token }),
  };
}

/** The ApiError with which a call fails. */
export async function refusalOf(call) {
  const error = await call.then(
    () => undefined,
    (error) => error,
  );
  if (!error) throw new Error("the relay accepted what it should have refused");
  const scope = /scope="(\w+)"/.exec(error.headers.get("www-authenticate") ?? "")?.[1];
  return { status: error.status, message: error.message, scope, headers: error.headers };
}
