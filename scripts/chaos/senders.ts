import { setTimeout } from "node:timers/promises";
import { encodeWrite, V1 } from "../../test/support/remote-write.ts";
import { type Endpoint, type Post, remoteWritePost, send } from "../bench/load.ts";
import { buildReport } from "../rig/suse-report.ts";
import type { NumberRecord, Unit } from "./record.ts";

export interface Shape {
  unit: Unit;
  perRequest: number;
  pauseMs: number;
  retryMs: number;
  post(sender: string, numbers: number[]): Post;
}

function samplesPost(sender: string, numbers: number[]): Post {
  const series = numbers.map((value, index) => ({
    labels: { __name__: "numbered", sender, series: String(index) },
    samples: [{ value, timestamp: Date.now() }],
  }));
  return remoteWritePost(encodeWrite(V1, series));
}

function bundlesPost(sender: string, numbers: number[]): Post {
  const bundles = numbers.map((number) => ({ items: [{ data: { version: 1, sender, number } }] }));
  return { path: "/report", headers: {}, body: Buffer.from(buildReport({ bundles })) };
}

export const SHAPES = {
  busy: { unit: "samples", perRequest: 50, pauseMs: 80, retryMs: 50, post: samplesPost },
  site: { unit: "samples", perRequest: 5, pauseMs: 4000, retryMs: 1000, post: samplesPost },
  reports: { unit: "bundles", perRequest: 2, pauseMs: 250, retryMs: 50, post: bundlesPost },
} satisfies Record<string, Shape>;

/** Sends one request at a time. */
export async function keepSending(
  to: Endpoint,
  shape: Shape,
  sender: string,
  record: NumberRecord,
  stop: AbortSignal,
): Promise<void> {
  // Senders that began together would stay together.
  await setTimeout(Math.random() * shape.retryMs);
  while (!stop.aborted && (await sendOnce(to, shape, sender, record, stop))) await setTimeout(shape.pauseMs);
}

/** Repeats a request until it is acknowledged, as real senders do, and gives its numbers. Gives nothing if stopped first. */
export async function sendOnce(
  to: Endpoint,
  { perRequest, retryMs, post }: Shape,
  sender: string,
  record: NumberRecord,
  stop: AbortSignal,
): Promise<number[] | undefined> {
  const numbers = Array.from({ length: perRequest }, () => record.issue());
  const request = post(sender, numbers);
  while (!(await isAcknowledged(to, request))) {
    if (stop.aborted) return undefined;
    await setTimeout(retryMs);
  }
  record.acknowledge(numbers);
  return numbers;
}

async function isAcknowledged(to: Endpoint, post: Post): Promise<boolean> {
  const { status, reason } = await send(to, post).catch(() => ({ status: 503, reason: "" }));
  if (status >= 300 && status < 500)
    throw new Error(`${post.path} answered ${status}, so a sender would drop its data: ${reason}`);
  return status < 300;
}
