import { readFileSync } from "node:fs";
import { expect, it } from "vitest";
import { COMPATIBILITY_DATE } from "../../src/model/bindings.ts";

const manifest = JSON.parse(readFileSync("package.json", "utf8"));
const lockfile = JSON.parse(readFileSync("package-lock.json", "utf8"));

it("the lockfile names no registry, so it installs from whichever the user has", () => {
  expect(Object.entries(lockfile.packages).filter(([, { resolved }]) => resolved)).toEqual([]);
});

it("the lockfile has the dependencies of package.json", () => {
  const { dependencies, devDependencies } = lockfile.packages[""];
  expect([dependencies, devDependencies]).toEqual([manifest.dependencies, manifest.devDependencies]);
});

it("serve runs the workerd of package.json, and Miniflare and wrangler one that knows the compatibility date", () => {
  const copies = Object.entries(lockfile.packages).filter(([path]) => path.endsWith("node_modules/workerd"));
  expect(lockfile.packages["node_modules/workerd"].version).toBe(manifest.dependencies.workerd);
  for (const [, { version }] of copies) expect(version >= `1.${COMPATIBILITY_DATE.replaceAll("-", "")}`).toBe(true);
});
