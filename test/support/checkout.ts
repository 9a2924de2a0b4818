import { cpSync, readdirSync, symlinkSync } from "node:fs";
import { join, resolve } from "node:path";
import { scratchFolder } from "../../scripts/rig/relay.ts";

const SOURCES = ["src", "scripts", "proto", "docs", "examples", "monitoring"];
const TOP_FILES = /^(\.gitignore|\.npmrc|LICENSE|(README|CHANGELOG)\.md|wrangler\.toml|buf\.gen\.yaml|.*\.json)$/;

/** A copy of the project as it stands, to write a relay.yaml in. It has no dependencies, and `extra` folders only. */
export function copyOfSources(extra = []) {
  const folder = scratchFolder();
  for (const path of [...SOURCES, ...readdirSync(".").filter((name) => TOP_FILES.test(name)), ...extra]) {
    cpSync(path, join(folder, path), { recursive: true });
  }
  return folder;
}

/** As `copyOfSources`, but installed and built. */
export function copyOfCheckout() {
  const folder = copyOfSources(["build", "dist"]);
  symlinkSync(resolve("node_modules"), join(folder, "node_modules"));
  return folder;
}
