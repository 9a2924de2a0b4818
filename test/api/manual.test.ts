import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { promisify } from "node:util";
import { build } from "esbuild";
import { expect, test } from "vitest";
import { ENDPOINTS } from "../../src/api/openapi.ts";
import { tableRows } from "../support/manual.ts";
import { startRelay } from "../support/relay.ts";

const manual = readFileSync("docs/api.md", "utf8");
const codeIn = (text) => Array.from(text.matchAll(/`([^`]+)`/g), ([, code]) => code);
const rows = tableRows("docs/api.md", "Route").map(([first, second]) => ({
  routes: codeIn(first).join(" "),
  fields: codeIn(second),
}));

test("the manual lists every route, and no other", () => {
  const listed = rows.flatMap(({ routes }) => {
    const [method, ...paths] = routes.split(" ");
    return paths.map((path) => `${method} ${path}`);
  });
  const defined = Object.values(ENDPOINTS).flatMap(({ method, path, aliases = [] }) =>
    [path, ...aliases].map((each) => `${method} ${each}`),
  );
  expect(listed.sort()).toEqual(defined.sort());
});

test("the manual gives each admin route's fields", () => {
  for (const { method, path, input } of Object.values(ENDPOINTS).filter(({ access }) => access === "admin")) {
    const own = Object.keys(input?.shape ?? {}).filter((field) => !path.includes(`:${field}`));
    const { fields } = rows.find(({ routes }) => routes === `${method} ${path}`);
    expect(fields.sort(), path).toEqual(own.filter((field) => field !== "limit" && field !== "cursor").sort());
  }
});

test("the manual's program runs against a relay", async () => {
  const [, contents] = /```js\n([\s\S]*?)```/.exec(manual);
  const { outputFiles } = await build({
    stdin: { contents, resolveDir: "." },
    alias: { "telemetry-relay/client": "./src/client/index.ts" },
    bundle: true,
    format: "esm",
    write: false,
  });
  const program = outputFiles[0].text;
  const env = { ...process.env, RELAY_URL: (await startRelay()).url };
  const { stdout } = await promisify(execFile)(process.execPath, ["--input-type=module", "--eval", program], { env });
  expect(stdout).toMatch(/^replayed 0\n404 .*nowhere/);
});
