import { rmSync } from "node:fs";
import { join } from "node:path";
import { AwsClient } from "aws4fetch";
import { startBufferingProxy } from "./buffering-proxy.ts";
import { freePort } from "./ports.ts";
import { type ProcessGroup, startGroup } from "./process-group.ts";
import { scratchFolder } from "./relay.ts";
import { until } from "./until.ts";

const KEYS = { AWS_ACCESS_KEY_ID: "relay", AWS_SECRET_ACCESS_KEY: "bucket-secret-0123456789" };
const NAME = "relay";

/** An S3 bucket in SeaweedFS, on loopback. */
export interface Bucket {
  /** `s3://NAME`, to which a prefix may be added. */
  url: string;
  /** The `AWS_*` variables that lead to it, and that keep any others of this shell from applying. */
  env: Record<string, string>;
  readonly pid: number;
  /** The requests that it has served since its last start, by S3 operation. */
  operations(): Promise<Record<string, number>>;
  /** A signed request. `path` follows the bucket's name. */
  request(path: string, init?: RequestInit): Promise<Response>;
  /** `kill -9`, after which connections are refused. */
  kill(): Promise<void>;
  /** Starts it again, on the same data and ports. */
  start(): Promise<void>;
  /** While it is frozen, connections are taken and never answered. */
  freeze(isFrozen: boolean): void;
}

/**
 * Needs `weed` on PATH, which conda-forge's package `seaweedfs` has. SeaweedFS 4.18 stores an upload that ends before its
 * body as an empty object. With `buffered` it is behind a proxy that drops such an upload, as docs/cluster.md asks.
 */
export async function startBucket({ buffered = false } = {}): Promise<Bucket> {
  const folder = scratchFolder();
  const [port, metricsPort] = [await freePort(), await freePort()];
  const ownPort = buffered ? await freePort() : port;
  const endpoint = `http://127.0.0.1:${port}`;
  const sockets = { filer: join(folder, "filer.sock"), s3: join(folder, "s3.sock") };
  const flags = [
    ...[`-dir=${folder}`, "-ip=127.0.0.1", "-ip.bind=127.0.0.1", "-master.telemetry=false", "-filer", "-s3"],
    ...["-master.volumeSizeLimitMB=1024", "-master.electionTimeout=1s", "-volume.max=64", "-s3.port.iceberg=0"],
    ...[`-s3.port=${ownPort}`, `-s3.port.grpc=${await freePort()}`, `-metricsPort=${metricsPort}`],
    ...Object.entries(sockets).map(([part, path]) => `-${part}.localSocket=${path}`),
  ];
  for (const part of ["master", "volume", "filer"]) {
    flags.push(`-${part}.port=${await freePort()}`, `-${part}.port.grpc=${await freePort()}`);
  }
  const s3 = new AwsClient({
    ...{ accessKeyId: KEYS.AWS_ACCESS_KEY_ID, secretAccessKey: KEYS.AWS_SECRET_ACCESS_KEY },
    ...{ service: "s3", region: "us-east-1", retries: 0 },
  });
  const request = (path: string, init?: RequestInit) => s3.fetch(`${endpoint}/${NAME}${path}`, init);
  const put = (path: string, body: string) => request(path, { method: "PUT", body });
  let group: ProcessGroup;
  let stopProxy: (() => void) | undefined;

  async function start(): Promise<void> {
    for (const path of Object.values(sockets)) rmSync(path, { force: true });
    group = startGroup(["weed", "server", ...flags], { env: KEYS, cwd: folder });
    await group.printed(/Start Seaweed S3 API Server/);
    if (buffered) stopProxy = await startBufferingProxy(port, ownPort);
    const takesWrites = async () => (await put("", "").then(() => put("/started", "x"))).ok;
    await until(takesWrites, { what: "SeaweedFS to take a write", timeoutMs: 90_000 });
  }

  await start();
  return {
    url: `s3://${NAME}`,
    env: {
      ...{ ...KEYS, AWS_ENDPOINT_URL: endpoint, AWS_REGION: "us-east-1" },
      ...{ AWS_ENDPOINT_URL_S3: "", AWS_SESSION_TOKEN: "", AWS_CREDENTIALS_FILE: "" },
    },
    get pid() {
      return group.pid;
    },
    async operations() {
      const metrics = await (await fetch(`http://127.0.0.1:${metricsPort}/metrics`)).text();
      const counts: Record<string, number> = {};
      for (const [, type = "", count] of metrics.matchAll(/^SeaweedFS_s3_request_total\{.*type="(\w+)".* (\S+)$/gm)) {
        counts[type] = (counts[type] ?? 0) + Number(count);
      }
      return counts;
    },
    request,
    kill() {
      stopProxy?.();
      return group.kill();
    },
    start,
    freeze: (isFrozen) => void process.kill(group.pid, isFrozen ? "SIGSTOP" : "SIGCONT"),
  };
}
