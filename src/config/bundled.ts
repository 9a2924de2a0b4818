import type { Config } from "./schema.ts";

/** What the Worker is given beside its code. */
export interface Bundled {
  config: Config;
  /** Only `serve` and `npm run dev` set this, when they have no file. No variable or secret can. */
  open: boolean;
}
