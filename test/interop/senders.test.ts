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

  /** Runs a module from the project's folder, where its packages are found. */
  const runModule = (code, before = "") =>
    promisify(execFile)("sh", ["-ec", `${before}\nexec "$0" --input-type=module --eval "$1"`, process.execPath, code]);

  it.each(["proto", "http"])("OpenTelemetry SDK, with the exporter %s", async (exporter) => {
    await runModule(
      `import { OTLPMetricExporter } from "@opentelemetry/exporter-metrics-otlp-${exporter}";
      import { MeterProvider, PeriodicExportingMetricReader } from "@opentelemetry/sdk-metrics";
      const provider = new MeterProvider({ readers: [new PeriodicExportingMetricReader({ exporter: new OTLPMetricExporter() })] });
      provider.getMeter("shop").createCounter("by.${exporter}").add(42);
      await provider.shutdown();`,
      recipe("OpenTelemetry SDK"),
    );
    expect((await held(new RegExp(`^by_${exporter}_total\\{job=.*\\} (\\d+)`, "m")))[1]).toBe("42");
  });

  it("InfluxDB client", async () => {
    await runModule(recipe("InfluxDB client").replace("TOKEN", token));
    expect((await held(/^pump_flow\{site="north"\} (\S+)/m))[1]).toBe("3.5");
  });

  it("Pushgateway client", async () => {
    await runModule(recipe("Pushgateway client").replace("TOKEN", token));
    expect((await held(/^restore_test_seconds\{instance="db-1",job="restore"\} (\S+)/m))[1]).toBe("42");
  });

  it("curl", async () => {
    await promisify(execFile)("sh", ["-c", recipe("curl")]);
    expect(Number((await held(/^backup_last_success_seconds\{job="backup"\} (\S+)/m))[1])).toBeGreaterThan(1e9);
  });
});
