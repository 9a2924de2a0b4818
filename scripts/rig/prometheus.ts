import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { stringify } from "yaml";
import { freePort } from "./ports.ts";
import { findProgram, startProgram } from "./program.ts";
import { until } from "./until.ts";

export interface QueryResult {
  metric: Record<string, string>;
  /** Of an instant vector. */
  value: [seconds: number, value: string];
  /** Of a range vector. */
  values: [seconds: number, value: string][];
}

export interface Prometheus {
  url: string;
  /** Its remote write receiver. */
  writeUrl: string;
  query(promql: string, atMs?: number): Promise<QueryResult[]>;
  output(): string;
  /** Stops the process and keeps its data, for `start`. */
  pause(): Promise<void>;
  start(): Promise<void>;
  /** Stops it for good. */
  stop(): Promise<void>;
}

/** A real Prometheus on loopback, with `config` as its prometheus.yml, that accepts remote write. */
export async function startPrometheus(config: object = {}, flags: string[] = []): Promise<Prometheus> {
  const path = findProgram("prometheus", "prometheus");
  const folder = mkdtempSync(join(tmpdir(), "relay-prometheus-"));
  const address = `127.0.0.1:${await freePort()}`;
  const url = `http://${address}`;
  writeFileSync(join(folder, "prometheus.yml"), stringify(config));
  const launch = async () => {
    const started = startProgram(path, [
      `--config.file=${join(folder, "prometheus.yml")}`,
      `--storage.tsdb.path=${join(folder, "data")}`,
      `--web.listen-address=${address}`,
      "--web.enable-remote-write-receiver",
      "--storage.remote.flush-deadline=2s",
      ...flags,
    ]);
    const hasEnded = () => started.child.exitCode !== null;
    await until(async () => hasEnded() || (await fetch(`${url}/-/ready`)).ok, { what: "Prometheus to be ready" });
    if (hasEnded()) throw new Error(`Prometheus did not start:\n${started.output()}`);
    return started;
  };
  let program = await launch();

  return {
    url,
    writeUrl: `${url}/api/v1/write`,
    async query(query, atMs = Date.now()) {
      const body = new URLSearchParams({ query, time: String(atMs / 1000) });
      const answer = await (await fetch(`${url}/api/v1/query`, { method: "POST", body })).json();
      if (answer.status !== "success") throw new Error(`${query}: ${answer.error}`);
      return answer.data.result;
    },
    output: () => program.output(),
    pause: () => program.stop(),
    async start() {
      program = await launch();
    },
    async stop() {
      await program.stop("SIGKILL");
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
