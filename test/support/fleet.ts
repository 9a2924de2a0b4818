import { createClient } from "../../src/client/index.ts";
import { page } from "./own-metrics.ts";
import { startRelay } from "./relay.ts";
import { ADMIN_TOKEN, tokenOf } from "./suse.ts";
import { startUpstream } from "./upstream.ts";

/** A relay with one tenant in its file, "listed", and a destination, "central". `keys` replace those of its configuration. */
export async function startFleet(keys = {}, options = {}) {
  const upstream = await startUpstream();
  const config = {
    auth: { admin_token: ADMIN_TOKEN },
    tenants: [{ name: "listed", token: tokenOf("listed") }],
    remote_write: [{ name: "central", url: upstream.url, queue_config: { batch_send_deadline: "50ms" } }],
    ...keys,
  };
  const relay = await startRelay({ config, ...options });
  const as = (token, url = relay.url) => createClient({ url, token });
  const admin = as(ADMIN_TOKEN);
  /** Gives the status of the answer, with 200 for any success. */
  const send = (token, metric = "up", url = relay.url) =>
    as(token, url)
      .importText(page(metric, 2))
      .then(
        () => 200,
        ({ status }) => status,
      );
  const namesIn = async (state) => (await admin.listTenants({ state, order: "name" })).items.map(({ name }) => name);
  const faults = async (kind) => (await admin.status()).faults.filter((fault) => fault.kind === kind);
  return { relay, config, upstream, admin, as, send, namesIn, faults };
}
