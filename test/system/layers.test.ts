import { spawnSync } from "node:child_process";
import { cpSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join, relative, resolve } from "node:path";
import { expect, test } from "vitest";
import { scratchFolder } from "../../scripts/rig/relay.ts";

/** Who imports what, and the rule that this breaks. */
const IMPORTS = [
  ["receivers/text/down.ts", "pipeline/a.ts", undefined],
  ["receivers/text/own.ts", "receivers/text/a.ts", undefined],
  ["console/page.tsx", "client/a.ts", undefined],
  ["receivers/text/other.ts", "receivers/suse/a.ts", "receivers-apart"],
  ["pipeline/up.ts", "receivers/suse/a.ts", "layers"],
  ["admin/across.ts", "receivers/suse/a.ts", "layers"],
  ["queue/codec.ts", "codec/a.ts", "queue-knows-no-protocol"],
  ["queue/exporter.ts", "exporters/suse/a.ts", "queue-knows-no-protocol"],
  ["console/inside.tsx", "queue/a.ts", "only-the-api"],
  ["http/files.ts", "node:fs", "no-node-in-the-worker"],
  ["unlisted/new.ts", "model/a.ts", "in-a-layer"],
];

test("npm run lint refuses an import that breaks the layers, even of a type", () => {
  const root = scratchFolder();
  cpSync(".dependency-cruiser.mjs", join(root, ".dependency-cruiser.mjs"));
  function save(path, text) {
    mkdirSync(dirname(join(root, "src", path)), { recursive: true });
    writeFileSync(join(root, "src", path), text);
  }
  for (const [from, to] of IMPORTS) {
    const isFile = !to.startsWith("node:");
    if (isFile) save(to, "export type A = number;\n");
    save(
      from,
      `import type { A } from "${isFile ? `./${relative(dirname(from), to)}` : to}";\nexport const a: A = 1;\n`,
    );
  }

  const { lint } = JSON.parse(readFileSync("package.json", "utf8")).scripts;
  const command = lint.split(" && ").find((step) => step.startsWith("depcruise"));
  const env = { ...process.env, NO_COLOR: "1", PATH: `${resolve("node_modules/.bin")}:${process.env.PATH}` };
  const { status, stdout } = spawnSync("sh", ["-c", command], { cwd: root, env, encoding: "utf8" });
  expect(status).toBeGreaterThan(0);
  for (const [from, , rule] of IMPORTS) {
    if (rule) expect(stdout).toContain(`error ${rule}: src/${from}`);
    else expect(stdout).not.toContain(from);
  }
});
