import type { Config } from "../config/schema.ts";
import type { Env } from "./env.ts";

/** What checking a sender's token found. */
export interface Presented {
  tenant?: string;
  tokenId?: string;
  fault?: "unknown" | "expired" | "revoked";
  /** It may be good by a newer copy of the roster. */
  mayBeNew?: boolean;
  /** Some of the request's data was taken. */
  taken?: boolean;
}

/** What every request and every object works with. */
export interface Relay {
  /** One object for the isolate's whole life, so what is compiled from a part of it can be cached by that part. */
  config: Config;
  env: Env;
  /** True with no configuration file: anonymous senders and open admin routes, on loopback only. */
  open: boolean;
  /** In a sender's request, once its token has been looked at. */
  presented?: Presented;
  /** Lets `work` finish after the reply. */
  defer(work: Promise<unknown>): void;
}
