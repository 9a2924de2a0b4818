import type { ObjectBinding } from "../model/bindings.ts";

/** The Worker's bindings. Secrets, and the fetchers that `serve` makes for `tls_config`, are looked up by name. */
export type Env = Record<ObjectBinding, DurableObjectNamespace> & {
  PAYLOADS?: R2Bucket;
  [name: string]: unknown;
};
