import { once } from "node:events";
import { Agent, request } from "node:http";
import { connect } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { until } from "../../../scripts/rig/until.ts";
import { range, sorted, startChannels } from "../../support/channels.ts";
import { startRelay } from "../../support/relay.ts";

const relay = await startRelay();

function begin(options) {
  const sent = request(`${relay.url}/api/v1/import/prometheus`, { method: "POST", ...options });
  const status = once(sent, "response").then(async ([answer]) => {
    await once(answer.resume(), "end");
    return answer.statusCode;
  });
  return { sent, status };
}

test.concurrent("a sender that waits for 100 Continue is told to go on", async () => {
  const { sent, status } = begin({ agent: false, headers: { expect: "100-continue", "content-length": 5 } });
  await once(sent, "continue");
  sent.end("up 1\n");
  expect(await status).toBe(204);
});

test.concurrent("a connection is kept for a sender that writes every five seconds", async () => {
  const agent = new Agent({ keepAlive: true });
  const first = begin({ agent });
  first.sent.end("up 2\n");
  await first.status;
  await sleep(6000);
  const { sent, status } = begin({ agent });
  sent.end("up 3\n");
  expect([await status, sent.reusedSocket]).toEqual([204, true]);
  agent.destroy();
});

// A connection takes two, and workerd behaves differently according to which of them it lacks.
test.concurrent.each([200, 201])("with all %i file descriptors in use it refuses, and then recovers", async (limit) => {
  const launcher = ["sh", "-c", `ulimit -n ${limit} && exec "$@"`, "sh"];
  const { relay, channels } = await startChannels({ samples: { early: {}, late: {} }, launcher });
  const endOutage = channels.early.outage();
  await channels.early.send(range(10));

  const port = Number(new URL(relay.url).port);
  const idle = range(300).map(() =>
    connect(port, "127.0.0.1")
      .on("error", () => {})
      .resume(),
  );
  await until(() => relay.output().includes("Too many open files"));
  await until(() => idle.some((socket) => socket.destroyed));
  for (const socket of idle) socket.destroy();

  endOutage();
  await until(() => channels.late.send([1]).then(() => true));
  await Promise.all([channels.early.drained(), channels.late.drained()]);
  expect(sorted([...new Set(channels.early.arrived)])).toEqual(range(10));
  expect(channels.late.arrived).toContain(1);
  expect(await relay.stop()).toBe(0);
});
