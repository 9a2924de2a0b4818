import type { Route } from "../http/route.ts";
import { OBJECT_CLASSES } from "../model/bindings.ts";
import { RelayError } from "../model/error.ts";
import { VERSION } from "../model/version.ts";
import type { Relay } from "../runtime/relay.ts";
import { isSecretSet } from "../runtime/secret.ts";
import { secretNames } from "../runtime/secret-names.ts";
import { acceptsNothing } from "./status/storage.ts";

const open = (path: string, body: (relay: Relay) => object | Promise<object>): Route => ({
  method: "GET",
  paths: [path],
  access: "open",
  handle: async ({ relay }) => Response.json(await body(relay)),
});

/** None of these asks a backend: an outage is what the relay is for, and must not get it restarted. */
export const healthRoutes: Route[] = [
  open("/healthz", () => ({ alive: true })),
  open("/live", () => ({ live: true })),
  open("/version", () => ({ version: VERSION })),
  open("/healthz/ready", readiness),
];

async function readiness(relay: Relay): Promise<object> {
  const { config, env } = relay;
  const faults = [
    ...Object.keys(OBJECT_CLASSES)
      .filter((binding) => !env[binding])
      .map((binding) => `the Durable Object binding ${binding} is missing: add it to wrangler.toml`),
    ...secretNames(config)
      .filter((name) => !isSecretSet(env, name))
      .map((name) => `the secret ${name} is not set: run \`wrangler secret put ${name}\``),
  ];
  if (faults.length > 0) throw new RelayError("unavailable", faults.join("\n"));
  if (await acceptsNothing(relay)) {
    throw new RelayError(
      "unavailable",
      "storage is full, so the relay can accept nothing: `telemetry-relay status` has the fix",
    );
  }
  return { ready: true };
}
