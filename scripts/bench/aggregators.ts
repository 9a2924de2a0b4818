// The relay and vmagent under one aggregation rule, and a backend that remembers what they make.
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { fromBinary } from "@bufbuild/protobuf";
import { stringify } from "yaml";
import { WriteRequestSchema } from "../../src/codec/generated/prometheus/write_pb.ts";
import { freePort } from "../rig/ports.ts";
import { type RelayOptions, scratchFolder, startRelay } from "../rig/relay.ts";
import { authorization, type Running, relayConfig, startVmagent, vmagentHas, vmagentVersion } from "./contender.ts";
import { nativeDecompress } from "./native-snappy.ts";

export interface Point {
  time: number;
  value: number;
}

export interface Aggregator extends Running {
  /** What has reached the backend, by series. */
  points: Map<string, Point[]>;
  /** `kill -9`, and a start on the same data. */
  crash(): Promise<void>;
}

/** `grace` is the relay's own key, and vmagent does not get it. */
export type Rule = { grace: string } & Record<string, unknown>;

export async function startRecorder() {
  const points = new Map<string, Point[]>();
  const server = createServer(async (request, response) => {
    const body = await buffer(request).catch(() => undefined);
    const { timeseries = [] } = body?.length ? fromBinary(WriteRequestSchema, nativeDecompress(body)) : {};
    for (const { labels, samples } of timeseries) {
      const key = labels.map(({ value }) => value).join();
      const arrived = samples.map(({ timestamp, value }) => ({ time: Number(timestamp), value }));
      points.set(key, [...(points.get(key) ?? []), ...arrived]);
    }
    response.writeHead(204).end();
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/api/v1/write`;
  return { url, points, stop: () => server.close().closeAllConnections() };
}

export async function aggregatingRelay(rule: Rule, options: RelayOptions = {}): Promise<Aggregator> {
  const backend = await startRecorder();
  const relay = await startRelay({ ...options, config: relayConfig(backend.url, { stream_aggregation: [rule] }) });
  return {
    ...{ url: relay.url, authorization, pid: relay.pid, points: backend.points },
    crash: () => relay.kill().then(() => relay.restart()),
    stop: () => relay.stop().finally(backend.stop),
  };
}

/** Nothing if this vmagent is too old to aggregate. */
export async function aggregatingVmagent({ grace: _, ...rule }: Rule): Promise<Aggregator | undefined> {
  if (!vmagentHas("streamAggr.config")) {
    console.error(`${vmagentVersion()} cannot aggregate, so only the relay is measured. Set VMAGENT to a later build.`);
    return undefined;
  }
  const [backend, folder, address] = [await startRecorder(), scratchFolder(), `127.0.0.1:${await freePort()}`];
  const file = join(folder, "aggregation.yaml");
  writeFileSync(file, stringify([rule]));
  const start = () => startVmagent(address, backend.url, folder, [`-remoteWrite.streamAggr.config=${file}`]);
  let program = await start();
  return {
    ...{ url: `http://${address}`, authorization, pid: program.child.pid ?? 0, points: backend.points },
    async crash() {
      await program.stop("SIGKILL");
      program = await start();
    },
    stop: () => program.stop().finally(backend.stop),
  };
}
