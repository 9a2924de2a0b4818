import type { Bundled } from "../config/bundled.ts";
import type { Env } from "./env.ts";
import type { Relay } from "./relay.ts";
// Not a file of the source: each runtime supplies this module beside the bundle.
import bundledText from "./relay-config.txt";

let bundled: Bundled | undefined;

export function loadRelay(env: Env, context: { waitUntil(work: Promise<unknown>): void }): Relay {
  bundled ??= JSON.parse(bundledText) as Bundled;
  return { config: bundled.config, env, open: bundled.open, defer: (work) => context.waitUntil(work) };
}
