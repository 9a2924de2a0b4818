import type { Config } from "./schema.ts";

/** zstd is in `node:zlib`. The flag also replaces the timers with Node's, so only a relay that needs it has it. */
export function compatibilityFlagsOf({ remote_write }: Config): string[] {
  return remote_write.some(({ compression }) => compression === "zstd") ? ["nodejs_compat"] : [];
}
