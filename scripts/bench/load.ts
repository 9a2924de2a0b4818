import { Agent, request } from "node:http";
import { text } from "node:stream/consumers";
import { setTimeout } from "node:timers/promises";
import type { MetricsFormat } from "../../src/model/payload.ts";

export interface Post {
  path: string;
  headers: Record<string, string>;
  body: Uint8Array;
}

export const CONNECTIONS = 8;
const PUSHED_BACK_PAUSE_MS = 20;
const IDLE_MS = 3000;
const PATIENCE_MS = 120_000;

export function remoteWritePost(body: Uint8Array, format: MetricsFormat = "remote-write-1"): Post {
  const v2 = format === "remote-write-2";
  const headers = {
    "content-type": `application/x-protobuf${v2 ? ";proto=io.prometheus.write.v2.Request" : ""}`,
    "content-encoding": "snappy",
    "x-prometheus-remote-write-version": v2 ? "2.0.0" : "0.1.0",
  };
  return { path: "/api/v1/write", headers, body };
}

export interface Endpoint {
  url: string;
  authorization: string;
}

export function send(to: Endpoint, post: Post, agent?: Agent): Promise<{ status: number; reason: string }> {
  const headers = { authorization: to.authorization, ...post.headers };
  return new Promise((resolve, reject) => {
    const sent = request(to.url + post.path, { method: "POST", headers, agent, timeout: PATIENCE_MS }, (answer) => {
      text(answer).then((reason) => resolve({ status: answer.statusCode ?? 0, reason }), reject);
    });
    sent.on("timeout", () => sent.destroy(new Error(`${to.url} did not answer`)));
    sent.on("error", (error: NodeJS.ErrnoException) => {
      // The receiver may close an idle connection just as it is used again.
      if (agent && sent.reusedSocket && error.code === "ECONNRESET") resolve(send(to, post, agent));
      else reject(error);
    });
    sent.end(post.body);
  });
}

/** Sends every post over a few kept-alive connections, and returns each one's milliseconds until it was accepted. */
export async function sendAll(to: Endpoint, posts: Iterable<Post>, connections = CONNECTIONS): Promise<number[]> {
  const agent = new Agent({ keepAlive: true });
  const waiting = (function* () {
    yield* posts;
  })();
  const latencies: number[] = [];
  async function sendInTurn(): Promise<void> {
    for (const post of waiting) latencies.push(await sendUntilAccepted(to, post, agent));
  }
  try {
    await Promise.all(Array.from({ length: connections }, sendInTurn));
    return latencies;
  } finally {
    agent.destroy();
  }
}

/** Starts a post at every tick of the pace, however many are still unanswered, as separate senders would. */
export async function sendPaced(to: Endpoint, posts: Iterable<Post>, perSecond: number): Promise<number[]> {
  // With a timeout, an idle connection is closed before the receiver would close it.
  const agent = new Agent({ keepAlive: true, timeout: IDLE_MS });
  const sending: Promise<number>[] = [];
  const start = performance.now();
  try {
    for (const post of posts) {
      const sent = sendUntilAccepted(to, post, agent);
      // A failure is thrown below.
      sent.catch(() => {});
      sending.push(sent);
      await setTimeout(Math.max(0, start + (1000 * sending.length) / perSecond - performance.now()));
    }
    return await Promise.all(sending);
  } finally {
    agent.destroy();
  }
}

/** A 503 is tried again, as Prometheus would, and the refused attempts count against the receiver. */
async function sendUntilAccepted(to: Endpoint, post: Post, agent: Agent): Promise<number> {
  const start = performance.now();
  for (;;) {
    const { status, reason } = await send(to, post, agent);
    const elapsed = performance.now() - start;
    if (status < 300) return elapsed;
    if (status !== 503 || elapsed > PATIENCE_MS) throw new Error(`${to.url}${post.path} answered ${status}: ${reason}`);
    await setTimeout(PUSHED_BACK_PAUSE_MS);
  }
}
