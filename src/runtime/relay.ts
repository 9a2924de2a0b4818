import type { Config } from "../config/schema.ts";
import type { Env } from "./env.ts";

/** What every request and every object works with. */
export interface Relay {
  /** One object for the isolate's whole life, so what is compiled from a part of it can be cached by that part. */
  config: Config;
  env: Env;
  /** True with no configuration file: anonymous senders and open admin routes, on loopback only. */
  open: boolean;
  /** Lets `work` finish after the reply. */
  defer(work: Promise<unknown>): void;
}
