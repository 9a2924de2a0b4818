import { setTimeout } from "node:timers/promises";
import { encodeWrite, V1 } from "../../test/support/remote-write.ts";
import { type Endpoint, type Post, remoteWritePost, send } from "../bench/load.ts";
import { buildReport } from "../rig/suse-report.ts";
import type { NumberRecord, Unit } from "./record.ts";

const SHAPES: Record<Unit, { perRequest: number; pauseMs: number; post(sender: string, numbers: number[]): Post }> = {
  samples: {
    perRequest: 50,
    pauseMs: 80,
    post(sender, numbers) {
      const series = numbers.map((value, index) => ({
        labels: { __name__: "numbered", sender, series: String(index) },
        samples: [{ value, timestamp: Date.now() }],
      }));
      return remoteWritePost(encodeWrite(V1, series));
    },
  },
  bundles: {
    perRequest: 2,
    pauseMs: 250,
    post(sender, numbers) {
      const bundles = numbers.map((number) => ({ items: [{ data: { version: 1, sender, number } }] }));
      return { path: "/report", headers: {}, body: Buffer.from(buildReport({ bundles })) };
    },
  },
};

const RETRY_MS = 50;

/** Sends one request at a time, and repeats it until it is acknowledged, as real senders do. */
export async function keepSending(
  to: Endpoint,
  sender: string,
  record: NumberRecord,
  stop: AbortSignal,
): Promise<void> {
  const { perRequest, pauseMs, post } = SHAPES[record.unit];
  while (!stop.aborted) {
    const numbers = Array.from({ length: perRequest }, () => record.issue());
    const request = post(sender, numbers);
    while (!(await isAcknowledged(to, request))) {
      if (stop.aborted) return;
      await setTimeout(RETRY_MS);
    }
    record.acknowledge(numbers);
    await setTimeout(pauseMs);
  }
}

async function isAcknowledged(to: Endpoint, post: Post): Promise<boolean> {
  const { status, reason } = await send(to, post).catch(() => ({ status: 503, reason: "" }));
  if (status >= 300 && status < 500)
    throw new Error(`${post.path} answered ${status}, so a sender would drop its data: ${reason}`);
  return status < 300;
}
