import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import type { MetricsFormat } from "../../src/model/payload.ts";
import { nativeDecompress } from "./native-snappy.ts";
import { forEachSample } from "./wire.ts";

/** Enough to tell a lost, repeated or altered sample, and labels that were rewritten differently. */
export interface Tally {
  samples: number;
  valueSum: number;
  labelBytes: number;
}

export interface Sink {
  url: string;
  /** While this is set, every request gets 503. */
  isDown: boolean;
  /** What has arrived since the start. Bodies are decoded here, so that the sink is quick while under load. */
  tally(): Tally;
  stop(): Promise<void>;
}

export async function startSink({ delayMs = 0 } = {}): Promise<Sink> {
  const total: Tally = { samples: 0, valueSum: 0, labelBytes: 0 };
  const unread: Buffer[] = [];

  function read(body: Buffer, format: MetricsFormat): number {
    const before = total.samples;
    const message = nativeDecompress(body);
    forEachSample(message, format, (valueOffset, labelBytes) => {
      total.samples++;
      total.valueSum += message.readDoubleLE(valueOffset);
      total.labelBytes += labelBytes;
    });
    return total.samples - before;
  }

  const server = createServer({ keepAliveTimeout: 600_000 }, (request, response) => {
    const chunks: Buffer[] = [];
    request.on("data", (chunk) => chunks.push(chunk));
    request.on("end", () => {
      if (sink.isDown) return void response.writeHead(503).end();
      const body = Buffer.concat(chunks);
      if (request.headers["content-type"]?.includes("write.v2")) {
        response.setHeader("x-prometheus-remote-write-samples-written", read(body, "remote-write-2"));
      } else if (body.length > 0) unread.push(body);
      response.statusCode = 204;
      if (delayMs > 0) setTimeout(() => response.end(), delayMs);
      else response.end();
    });
  });
  await once(server.listen(0, "127.0.0.1"), "listening");

  const sink: Sink = {
    isDown: false,
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/api/v1/write`,
    tally() {
      for (const body of unread.splice(0)) read(body, "remote-write-1");
      return { ...total };
    },
    async stop() {
      server.closeAllConnections();
      await once(server.close(), "close");
    },
  };
  return sink;
}
