import { spawnSync } from "node:child_process";
import { expect, test } from "vitest";
import { findProgram } from "../../scripts/rig/program.ts";
import { runCli } from "../support/cli.ts";
import { startRelay } from "../support/relay.ts";

test("promtool finds nothing wrong with the probe's metrics", async () => {
  const { url } = await startRelay();
  const { stdout: input } = await runCli(["probe", "--prometheus", "--url", url]);
  expect(input).toContain("telemetry_relay_probe_success 1");
  const promtool = spawnSync(findProgram("promtool", "prometheus"), ["check", "metrics"], { input, encoding: "utf8" });
  expect(promtool).toMatchObject({ status: 0, stdout: "", stderr: "" });
});
