// The benchmark's series as Telemeter clusters send them.
import { resolve } from "node:path";
import { create, toBinary } from "@bufbuild/protobuf";
import { sizeDelimitedEncode } from "@bufbuild/protobuf/wire";
import { MetricFamilySchema, MetricType } from "../../src/codec/generated/io/prometheus/metric_family_pb.ts";
import { WriteRequestSchema } from "../../src/codec/generated/prometheus/write_pb.ts";
import type { Labels } from "../../src/model/series.ts";
import { libraries } from "../build/exports.ts";
import { runStep } from "../build/step.ts";
import { Random } from "../rig/random.ts";
import { clusterSeries } from "./cluster.ts";
import { TENANT } from "./contender.ts";
import { CONNECTIONS, type Post, remoteWritePost, send } from "./load.ts";
import { nativeCompress } from "./native-snappy.ts";

export interface ClusterLoad {
  id: string;
  /** The same samples, for each route. */
  upload: Post;
  write: Post;
  valueSum: number;
}

const UPLOAD_HEADERS = {
  "content-type": "application/vnd.google.protobuf; proto=io.prometheus.client.MetricFamily; encoding=delimited",
  "content-encoding": "snappy",
};

/** The series are encoded once with these, which each cluster's own id and values then overwrite. */
const ANY_ID = "00000000-0000-4000-8000-000000000000";
const ANY_VALUE = Math.PI;

const pairs = (labels: Labels) => Object.entries(labels).map(([name, value]) => ({ name, value }));

export async function clusterLoads(clusters: number, series: number): Promise<ClusterLoad[]> {
  await runStep(libraries);
  const random = new Random(1);
  const source = clusterSeries(1);
  const byName = new Map<string, Labels[]>();
  for (let count = 0; count < series; count++) {
    const { __name__: name = "", ...labels } = source.next().value.labels;
    byName.set(name, [...(byName.get(name) ?? []), labels]);
  }
  const asFamilies = template(encodeFamilies(byName));
  const asWrite = template(encodeWrite(byName));
  const loads: ClusterLoad[] = [];
  while (loads.length < clusters) {
    const id = ANY_ID.replace(/0{12}$/, random.text(12, "0123456789abcdef"));
    const values = random.list(series, series, () => random.int(1, 1_000_000));
    loads.push({
      id,
      upload: { path: "/upload", headers: { ...UPLOAD_HEADERS }, body: await framed(asFamilies(id, values)) },
      write: remoteWritePost(nativeCompress(asWrite(id, values))),
      valueSum: values.reduce((sum, value) => sum + value, 0),
    });
  }
  return loads;
}

/** telemeter-client appends the id, which leaves the labels out of order. */
function encodeFamilies(byName: Map<string, Labels[]>): Buffer {
  const sample = { untyped: { value: ANY_VALUE }, timestampMs: BigInt(Date.now()) };
  const families = [...byName].map(([name, labelSets]) => {
    const metric = labelSets.map((labels) => ({ label: pairs({ ...labels, _id: ANY_ID }), ...sample }));
    return create(MetricFamilySchema, { name, type: MetricType.UNTYPED, metric });
  });
  return Buffer.concat(families.map((family) => sizeDelimitedEncode(MetricFamilySchema, family)));
}

function encodeWrite(byName: Map<string, Labels[]>): Buffer {
  const samples = [{ value: ANY_VALUE, timestamp: BigInt(Date.now()) }];
  const timeseries = [...byName].flatMap(([name, labelSets]) =>
    labelSets.map((labels) => ({ labels: pairs({ __name__: name, _id: ANY_ID, ...labels }), samples })),
  );
  return Buffer.from(toBinary(WriteRequestSchema, create(WriteRequestSchema, { timeseries })));
}

/** What it returns is overwritten by the next call. */
function template(message: Buffer): (id: string, values: number[]) => Buffer {
  function offsetsOf(bytes: Buffer): number[] {
    const offsets = [];
    for (let at = message.indexOf(bytes); at >= 0; at = message.indexOf(bytes, at + 1)) offsets.push(at);
    return offsets;
  }
  const idOffsets = offsetsOf(Buffer.from(ANY_ID));
  const valueOffsets = offsetsOf(Buffer.from(Float64Array.of(ANY_VALUE).buffer));
  return (id, values) => {
    for (const offset of idOffsets) message.write(id, offset);
    for (const [series, offset] of valueOffsets.entries()) message.writeDoubleLE(values[series] as number, offset);
    return message;
  };
}

async function framed(bytes: Buffer): Promise<Uint8Array> {
  const { SnappyCompressionStream } = await import(resolve("dist/snappy.js"));
  const stream = new Blob([new Uint8Array(bytes)]).stream().pipeThrough(new SnappyCompressionStream());
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

/** Gives each upload its cluster's token from this relay. */
export async function authorizeUploads(url: string, loads: readonly ClusterLoad[]): Promise<void> {
  const waiting = loads.values();
  async function authorizeInTurn(): Promise<void> {
    for (const { id, upload } of waiting) {
      const post = { path: `/authorize?id=${id}`, headers: {}, body: new Uint8Array() };
      const { status, reason } = await send({ url, authorization: `Bearer ${TENANT.token}` }, post);
      if (status !== 200) throw new Error(`/authorize answered ${status}: ${reason}`);
      upload.headers.authorization = `Bearer ${JSON.parse(reason).token}`;
    }
  }
  await Promise.all(Array.from({ length: CONNECTIONS }, authorizeInTurn));
}
