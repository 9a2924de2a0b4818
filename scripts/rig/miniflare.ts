import { readdirSync } from "node:fs";
import { extname, join } from "node:path";
import type { MiniflareOptions } from "miniflare";
import { BUCKET_BINDING, COMPATIBILITY_DATE, OBJECT_CLASSES } from "../../src/model/bindings.ts";
import { type ProcessGroup, startGroup } from "./process-group.ts";

export interface MiniflareRun {
  /** A folder with index.js and the modules that it imports. */
  bundle: string;
  dataDir: string;
  port: number;
  variables: Record<string, string>;
  inspectorPort?: number;
}

const MODULE_TYPES: Record<string, "CompiledWasm" | "Text"> = { ".wasm": "CompiledWasm", ".txt": "Text" };

export function startMiniflare({ bundle, dataDir, port, variables, inspectorPort }: MiniflareRun): ProcessGroup {
  const sideModules = readdirSync(bundle).flatMap((name) => {
    const type = MODULE_TYPES[extname(name)];
    return type ? [{ type, path: join(bundle, name) }] : [];
  });
  const options: MiniflareOptions = {
    // Otherwise Miniflare goes online for the contents of `request.cf`.
    cf: false,
    host: "127.0.0.1",
    port,
    inspectorPort,
    modulesRoot: bundle,
    modules: [{ type: "ESModule", path: join(bundle, "index.js") }, ...sideModules],
    compatibilityDate: COMPATIBILITY_DATE,
    bindings: variables,
    durableObjects: Object.fromEntries(
      Object.entries(OBJECT_CLASSES).map(([binding, className]) => [binding, { className, useSQLite: true }]),
    ),
    r2Buckets: [BUCKET_BINDING],
    defaultPersistRoot: dataDir,
    durableObjectsPersist: true,
    r2Persist: true,
  };
  return startGroup([process.execPath, "scripts/rig/miniflare-main.mjs"], {
    // Miniflare's scratch folder outlives a killed process, so it goes where the caller cleans up.
    env: { MINIFLARE_OPTIONS: JSON.stringify(options), TMPDIR: bundle },
  });
}
