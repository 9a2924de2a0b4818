import { execFile } from "node:child_process";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import { expect, onTestFinished, test } from "vitest";
import { freePort } from "../../scripts/rig/ports.ts";
import { startGroup } from "../../scripts/rig/process-group.ts";
import { KiB, LIMITS, MiB } from "../../src/model/limits.ts";
import { copyOfCheckout } from "../support/checkout.ts";
import { codeBlocks, manualPages, tableRows } from "../support/manual.ts";
import { awaitSeries, sampleOf, write } from "../support/metrics.ts";
import "../support/relay.ts";
import { startUpstream } from "../support/upstream.ts";

test("the README's commands work as typed, but for the port and the backend", { timeout: 240_000 }, async () => {
  const [start, curls, runTests, config, startConfigured, ...more] = codeBlocks("README.md").map(({ code }) =>
    code.trim(),
  );
  expect([runTests, more]).toEqual(["npm test", []]);
  const cwd = copyOfCheckout();
  const address = `127.0.0.1:${await freePort()}`;
  async function serving(script) {
    const group = startGroup(["sh", "-ec", script], { cwd });
    onTestFinished(group.kill);
    await group.printed(/is listening on/);
    return group;
  }

  const open = await serving(`${start} -- --listen ${address}`);
  const { stdout } = await promisify(execFile)("sh", ["-ec", curls.replaceAll("127.0.0.1:8787", address)], { cwd });
  expect(stdout).toContain(
    JSON.parse(readFileSync("examples/report.json", "utf8")).telemetryBundles[0].header.bundleId,
  );
  // The JSON before it ends in no newline.
  expect(stdout).toMatch(/\}hello_total 1 \d+\n$/);
  await open.kill();

  const backend = await startUpstream();
  writeFileSync(join(cwd, "relay.yaml"), config.replace("https://metrics.example.com", backend.url));
  const shown = startConfigured.replace("\n", '\necho "token $PLANT_7_TOKEN"\n');
  const [, token] = /token (\w+)/.exec((await serving(`${shown} --listen ${address}`)).output());
  await write({ url: `http://${address}` }, [sampleOf("go_threads"), sampleOf("up")], { token });
  expect(await awaitSeries(backend, 1)).toEqual([sampleOf("up", { site: "plant-7" })]);
});

test("the README lists every page of the manual", () => {
  const contents = tableRows("README.md", "To").flat().join();
  expect(manualPages().filter((page) => page !== "README.md" && !contents.includes(`](${page})`))).toEqual([]);
});

test.for(manualPages())("every link of %s leads to a file or a heading", (page) => {
  const anchorsOf = (file) =>
    [...readFileSync(file, "utf8").matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, "")
        .replaceAll(" ", "-"),
    );
  const prose = readFileSync(page, "utf8").replace(/```[\s\S]*?```/g, "");
  const broken = [...prose.matchAll(/\]\((?!https?:)([^)#\s]*)(?:#([^)]+))?\)/g)].filter(([, path, anchor]) => {
    const file = path ? join(dirname(page), path) : page;
    return !existsSync(file) || (anchor && !anchorsOf(file).includes(anchor));
  });
  expect(broken.map(([link]) => link)).toEqual([]);
});

test("docs/limits.md gives every limit at its value", () => {
  const units = { "": 1, s: 1000, KiB, MiB };
  const listed = tableRows("docs/limits.md", "What").map(([, limit]) => {
    const [amount, unit = ""] = limit.split(" ");
    return Number(amount.replaceAll(",", "")) * units[unit];
  });
  expect(listed).toEqual(Object.values(LIMITS));
});
