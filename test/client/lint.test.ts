import { spawnSync } from "node:child_process";
import { cpSync, mkdirSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { expect, test } from "vitest";
import { scratchFolder } from "../support/relay.ts";

test("the linter lets only the client call the relay", () => {
  const root = scratchFolder();
  for (const path of ["biome.json", ".gitignore", "scripts/lint"]) cpSync(path, join(root, path), { recursive: true });
  const files = {
    "src/client/allowed.ts": 'await fetch("/admin/status");',
    "src/cli/bare.ts": 'await fetch("/admin/status");',
    "src/cli/node.ts": 'import { get } from "node:http";\nget("/admin/status");',
    "src/console/window.tsx": 'await window.fetch("/admin/status");',
    "test/journeys/old.test.ts": "new XMLHttpRequest();",
  };
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), text);
  }
  const { stdout } = spawnSync(resolve("node_modules/.bin/biome"), ["lint", "--reporter=github"], {
    cwd: root,
    encoding: "utf8",
  });
  const refused = stdout.split("\n").filter((line) => line.includes("through the typed client"));
  expect(Object.keys(files).filter((path) => !refused.some((line) => line.includes(path)))).toEqual([
    "src/client/allowed.ts",
  ]);
});
