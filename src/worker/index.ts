import { startQueues } from "../queue/starting.ts";
import { wakeScrapers } from "../receivers/scrape/scrapers.ts";
import type { Env } from "../runtime/env.ts";
import { isCluster } from "../runtime/instance.ts";
import { loadRelay } from "../runtime/load-relay.ts";
import type { Relay } from "../runtime/relay.ts";
import { answerInCluster } from "./cluster.ts";
import { unlessHeld } from "./held-answers.ts";
import { route } from "./router.ts";
import { answerServe } from "./waker.ts";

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

/** Starts the work that needs no request. */
function wake(env: Env, context: ExecutionContext): Relay {
  const relay = loadRelay(env, context);
  startQueues(relay);
  wakeScrapers(relay);
  return relay;
}

export default {
  fetch(request, env, context) {
    const answer = () => route(wake(env, context), request);
    return (isCluster(env) ? answerInCluster(env, request, answer) : answer()).then(unlessHeld);
  },
} satisfies ExportedHandler<Env>;

/** The entrypoint that only `serve` calls. Its first call means that nothing waits for a first request. */
export const Waker = {
  fetch: (request, env, context) => answerServe(loadRelay(env, context), request, () => wake(env, context)),
} satisfies ExportedHandler<Env>;
