import { readdirSync } from "node:fs";
import { expect, it, onTestFinished } from "vitest";
import { freePort, isFree } from "../../scripts/rig/ports.ts";
import { startGroup } from "../../scripts/rig/process-group.ts";
import { until } from "../../scripts/rig/until.ts";
import { createClient } from "../../src/client/index.ts";
import { scratchFolder } from "../support/relay.ts";

it("gives every page something to show, on loopback, and leaves nothing behind", { timeout: 180_000 }, async () => {
  const [port, temporary] = [await freePort(), scratchFolder()];
  const command = [process.execPath, "--import", "tsx", "scripts/demo.ts", "--port", String(port)];
  const demo = startGroup(command, { env: { TMPDIR: temporary } });
  onTestFinished(() => demo.kill());
  const [, url, token] = await demo.printed(/console +(\S+)\n +admin token +(\S+)\n/);
  expect(url).toBe(`http://127.0.0.1:${port}/`);
  const admin = createClient({ url, token });
  const destination = async (name) => (await admin.status()).destinations.find((each) => each.name === name);
  const slowly = { intervalMs: 200 };

  await until(async () => (await destination("archive")).state === "retrying", slowly);
  await until(async () => (await destination("central")).counters.delivered > 0, slowly);
  await until(async () => (await admin.listDeadLetters({ destination: "central" })).items.length > 0, slowly);
  await until(async () => (await admin.listScrapes()).items[0].health === "up", slowly);
  await until(async () => (await admin.cardinality({ tenant: "staging" })).labels[0].name === "session_id", slowly);
  expect((await admin.listReports()).items).not.toEqual([]);
  const { series } = await admin.trace({ tenant: "production", selector: "go_memstats_alloc_bytes" });
  expect(series[0].steps.at(-1).effect).toBe("stopped");

  const ports = [port, ...(await admin.status()).destinations.map((each) => Number(new URL(each.url).port))];
  expect(await demo.stop("SIGINT")).toBe(0);
  expect(demo.output()).not.toContain("could not send");
  for (const each of ports) expect(await isFree(each)).toBe(true);
  expect(readdirSync(temporary).filter((name) => name.startsWith("telemetry-relay"))).toEqual([]);
});
