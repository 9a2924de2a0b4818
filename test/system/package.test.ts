import { readFileSync } from "node:fs";
import { expect, it } from "vitest";

const manifest = JSON.parse(readFileSync("package.json", "utf8"));
const lockfile = JSON.parse(readFileSync("package-lock.json", "utf8"));

it("the lockfile names no registry, so it installs from whichever the user has", () => {
  expect(Object.entries(lockfile.packages).filter(([, { resolved }]) => resolved)).toEqual([]);
});

it("the lockfile has the dependencies of package.json", () => {
  const { dependencies, devDependencies } = lockfile.packages[""];
  expect([dependencies, devDependencies]).toEqual([manifest.dependencies, manifest.devDependencies]);
});

it("serve, Miniflare and wrangler run one and the same workerd", () => {
  const copies = Object.entries(lockfile.packages).filter(([path]) => path.endsWith("node_modules/workerd"));
  expect(copies.map(([, { version }]) => version)).toEqual([manifest.dependencies.workerd]);
});
