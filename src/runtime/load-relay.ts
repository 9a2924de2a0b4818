import type { Config } from "../config/schema.ts";
import { OPEN_MODE_BINDING } from "../model/bindings.ts";
import type { Env } from "./env.ts";
import type { Relay } from "./relay.ts";
// Not a file of the source: each runtime supplies this module beside the bundle.
import configText from "./relay-config.txt";

let config: Config | undefined;

export function loadRelay(env: Env, context: { waitUntil(work: Promise<unknown>): void }): Relay {
  config ??= JSON.parse(configText) as Config;
  return { config, env, open: env[OPEN_MODE_BINDING] === "1", defer: (work) => context.waitUntil(work) };
}
