import { execFile } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { describe, expect, it, onTestFinished } from "vitest";
import { parse } from "yaml";
import { freePort } from "../../scripts/rig/ports.ts";
import { startGroup } from "../../scripts/rig/process-group.ts";
import { findProgram } from "../../scripts/rig/program.ts";
import { startPrometheus } from "../../scripts/rig/prometheus.ts";
import { until } from "../../scripts/rig/until.ts";
import { createClient } from "../../src/client/index.ts";
import { codeBlocks } from "../support/manual.ts";
import { scratchFolder, startRelay } from "../support/relay.ts";
import { startUpstream } from "../support/upstream.ts";

describe("the recipes of docs/senders.md", async () => {
  const [admin_token, token] = ["the-token-of-the-admin", "the-token-of-the-site"];
  const relay = await startRelay({
    config: { auth: { admin_token }, tenants: [{ name: "site", token }], federate: { enabled: true } },
  });
  const exporter = await startUpstream(() => ({
    status: 200,
    headers: { "content-type": "text/plain" },
    body: "answer 42\n",
  }));
  const folder = scratchFolder();
  writeFileSync(join(folder, "token"), `${token}\n`);

  const recipe = (sender) =>
    codeBlocks("docs/senders.md")
      .find(({ heading }) => heading === sender)
      .code.replaceAll("https://relay.example.com", relay.url)
      .replaceAll("/etc/relay-token", join(folder, "token"));
  const scrapeAs = (job_name) => ({
    scrape_configs: [{ job_name, scrape_interval: "1s", static_configs: [{ targets: [new URL(exporter.url).host] }] }],
  });
  const held = (pattern) =>
    until(async () => pattern.exec(await createClient({ ...relay, token: admin_token }).federate()), {
      timeoutMs: 120_000,
    });

  it("Prometheus", async () => {
    const prometheus = await startPrometheus({ ...scrapeAs("prometheus"), ...parse(recipe("Prometheus")) });
    onTestFinished(prometheus.stop);
    expect((await held(/^answer\{.*job="prometheus"\} (\d+)/m))[1]).toBe("42");
  });

  it("vmagent", async () => {
    findProgram("vmagent", "victoria-metrics");
    writeFileSync(join(folder, "scrape.yml"), JSON.stringify(scrapeAs("vmagent")));
    const local = `-httpListenAddr=127.0.0.1:${await freePort()} -remoteWrite.tmpDataPath=queue`;
    const vmagent = startGroup(["sh", "-c", `exec ${recipe("vmagent").trim()} ${local}`], { cwd: folder });
    onTestFinished(vmagent.kill);
    expect((await held(/^answer\{.*job="vmagent"\} (\d+)/m))[1]).toBe("42");
  });

  it("curl", async () => {
    await promisify(execFile)("sh", ["-c", recipe("curl")]);
    expect(Number((await held(/^backup_last_success_seconds\{job="backup"\} (\S+)/m))[1])).toBeGreaterThan(1e9);
  });
});
