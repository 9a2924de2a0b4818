import { readFileSync } from "node:fs";
import { defineConfig, type Plugin } from "vitest/config";
import { inlineWasm } from "./scripts/build/inline-wasm.ts";

const workerModules: Plugin = {
  name: "worker-modules",
  enforce: "pre",
  load(id) {
    if (id.endsWith(".txt")) return `export default ${JSON.stringify(readFileSync(id, "utf8"))}`;
    return id.endsWith(".wasm") ? inlineWasm(id) : undefined;
  },
};

export default defineConfig({
  plugins: [workerModules],
  test: {
    testTimeout: 60_000,
    hookTimeout: 60_000,
    // Most tests wait on other processes, so even a small machine is idle with one worker.
    maxWorkers: 3,
    projects: [
      {
        extends: true,
        test: { name: "main", include: ["test/**/*.test.ts"], exclude: ["test/{interop,install,upgrade}/**"] },
      },
      { extends: true, test: { name: "interop", include: ["test/interop/**/*.test.ts"], testTimeout: 240_000 } },
      // These need the package registry.
      {
        extends: true,
        test: { name: "install", include: ["test/install/**/*.test.ts"], testTimeout: 600_000, hookTimeout: 600_000 },
      },
      {
        extends: true,
        test: {
          name: "upgrade",
          include: ["test/upgrade/**/*.test.ts"],
          globalSetup: "test/upgrade/release.ts",
          testTimeout: 1_200_000,
        },
      },
    ],
  },
});
