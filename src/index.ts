import { noticeConfiguration } from "./delivery/notice.ts";
import { route } from "./router.ts";
import type { Env } from "./runtime/env.ts";
import { loadRelay } from "./runtime/load-relay.ts";

export { Cluster } from "./objects/cluster.ts";
export { Directory } from "./objects/directory.ts";
export { HeldSamples } from "./objects/held-samples.ts";
export { Keyring } from "./objects/keyring.ts";
export { Ledger } from "./objects/ledger.ts";
export { Outbox } from "./objects/outbox.ts";
export { Registry } from "./objects/registry.ts";
export { Scraper } from "./objects/scraper.ts";
export { TenantState } from "./objects/tenant-state.ts";
export { Watches } from "./objects/watches.ts";

export default {
  fetch(request, env, context) {
    const relay = loadRelay(env, context);
    noticeConfiguration(relay);
    return route(relay, request);
  },
} satisfies ExportedHandler<Env>;
