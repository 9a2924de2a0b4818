import { expect, test, vi } from "vitest";
import { indexInput } from "../../src/codec/batch/read.ts";
import { traceSeries } from "../../src/inspect/trace/dry-run.ts";
import { runStages } from "../../src/pipeline/loop.ts";
import { Run } from "../../src/pipeline/run.ts";
import { sampleOf } from "../support/metrics.ts";
import { decodeWrite, encodeWrite, V1 } from "../support/remote-write.ts";

const tenant = { name: "t", labels: {} };
const destination = { name: "d", mode: "proxy", protobuf_message: "prometheus.WriteRequest" };
const relay = { config: { remote_write: [destination], federate: {} }, defer() {} };

const pipelineOf = (stages, own = []) => ({
  tenant,
  stages,
  destinations: [{ destination, stages: own }],
  all: [...stages, ...own],
});

/** Asks for a label's value, and sets it. */
const asking = (name) => ({
  name,
  needs: (_batch, _run, answer) => (answer ? undefined : async () => "answered"),
  apply: (batch, _run, answer) => batch.withLabels({ [name]: answer }),
});

const dropFirst = { name: "first", apply: (batch) => batch.keep(new Uint8Array(batch.counts.series).fill(1, 1)) };

async function send(pipeline, series) {
  const bytes = encodeWrite(V1, series);
  const input = vi.fn(() => indexInput({ format: V1, bytes, compressed: true }));
  const [{ payloads, filtered }] = (await runStages(pipeline, new Run(relay, { tenant, input }))).outgoing;
  const labels = payloads.flatMap((payload) => decodeWrite(V1, payload.bytes).series.map((one) => one.labels));
  return { labels, filtered, decodings: input.mock.calls.length };
}

test("requests whose stages wait at the same time are each decoded once, and keep their own series", async () => {
  const pipeline = pipelineOf([asking("one"), dropFirst], [asking("two")]);
  const names = ["a", "bb", "ccc"];
  expect(await Promise.all(names.map((name) => send(pipeline, [sampleOf("gone"), sampleOf(name)])))).toEqual(
    names.map((__name__) => ({
      labels: [{ __name__, one: "answered", two: "answered" }],
      filtered: { first: 1 },
      decodings: 1,
    })),
  );
});

test("a request too large to park is decoded again, and is charged and counted once", async () => {
  const charge = { name: "charge", once: true, apply: vi.fn((batch) => batch) };
  const series = Array.from({ length: 100 }, (_, n) => sampleOf("m", { n: `${n}`, text: "x".repeat(90_000) }));
  const { labels, ...rest } = await send(pipelineOf([charge, dropFirst, asking("one")]), series);
  expect([labels.length, labels[0].one, rest]).toEqual([99, "answered", { filtered: { first: 1 }, decodings: 2 }]);
  expect(charge.apply).toHaveBeenCalledOnce();
});

test("a stage with no words of its own shows in trace", async () => {
  const traced = await traceSeries(relay, pipelineOf([asking("one")], [dropFirst]), { __name__: "up" });
  expect(traced).toMatchObject({
    steps: [{ stage: "one", effect: "changed", labels: { __name__: "up", one: "answered" } }],
    destinations: [{ reached: false, steps: [{ stage: "first", effect: "stopped" }] }],
  });
});
