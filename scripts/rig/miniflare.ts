import { readdirSync } from "node:fs";
import { extname, join } from "node:path";
import type { MiniflareOptions, WorkerOptions } from "miniflare";
import { BUCKET_BINDING, COMPATIBILITY_DATE, OBJECT_CLASSES } from "../../src/model/bindings.ts";
import { type ProcessGroup, startGroup } from "./process-group.ts";

export interface MiniflareRun {
  /** A folder with index.js and the modules that it imports. */
  bundle: string;
  dataDir: string;
  port: number;
  variables: Record<string, string>;
  inspectorPort?: number;
  isolatePorts?: number[];
  withoutBindings?: string[];
  compatibilityFlags?: string[];
  workerd?: string;
}

const MODULE_TYPES: Record<string, "CompiledWasm" | "Text"> = { ".wasm": "CompiledWasm", ".txt": "Text" };

const MAIN_WORKER = "relay";

export function startMiniflare(run: MiniflareRun): ProcessGroup {
  const { bundle, dataDir, port, inspectorPort, isolatePorts = [] } = run;
  const others = isolatePorts.map((port) => ({
    ...workerOf(run, `isolate-${port}`),
    unsafeDirectSockets: [{ host: "127.0.0.1", port }],
  }));
  const options: MiniflareOptions = {
    // Otherwise Miniflare goes online for the contents of `request.cf`.
    cf: false,
    host: "127.0.0.1",
    port,
    inspectorPort,
    workers: [workerOf(run, MAIN_WORKER), ...others],
    defaultPersistRoot: dataDir,
    durableObjectsPersist: true,
    r2Persist: true,
  };
  return startGroup([process.execPath, "scripts/rig/miniflare-main.mjs"], {
    // Miniflare's scratch folder outlives a killed process, so it goes where the caller cleans up.
    env: { MINIFLARE_OPTIONS: JSON.stringify(options), TMPDIR: bundle, MINIFLARE_WORKERD_PATH: run.workerd },
  });
}

function workerOf(
  { bundle, variables, withoutBindings = [], compatibilityFlags }: MiniflareRun,
  name: string,
): WorkerOptions {
  const sideModules = readdirSync(bundle).flatMap((file) => {
    const type = MODULE_TYPES[extname(file)];
    return type ? [{ type, path: join(bundle, file) }] : [];
  });
  const bound = (binding: string) => !withoutBindings.includes(binding);
  const scriptName = name === MAIN_WORKER ? undefined : MAIN_WORKER;
  return {
    name,
    modulesRoot: bundle,
    modules: [{ type: "ESModule", path: join(bundle, "index.js") }, ...sideModules],
    compatibilityDate: COMPATIBILITY_DATE,
    compatibilityFlags,
    bindings: variables,
    durableObjects: Object.fromEntries(
      Object.entries(OBJECT_CLASSES)
        .filter(([binding]) => bound(binding))
        .map(([binding, className]) => [binding, { className, scriptName, useSQLite: true }]),
    ),
    r2Buckets: [BUCKET_BINDING].filter(bound),
  };
}
