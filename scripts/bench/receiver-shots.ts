import { gzipSync } from "node:zlib";
import { otlpFromJson } from "../../src/codec/otlp/json.ts";
import { LIMITS } from "../../src/model/limits.ts";
import { Random } from "../rig/random.ts";
import { influxRequest, otlpRequest } from "./application-metrics.ts";
import type { Shot } from "./measure.ts";

/** Different bodies of a kind. A proxy remembers none, so they may repeat. */
const BODIES = 16;
const OTLP_PATH = "/opentelemetry/v1/metrics";

function shotOf(path: string, type: string, body: Uint8Array, values: number[], infoSamples = 0): Shot {
  const valueSum = values.reduce((sum, value) => sum + value, infoSamples);
  const arrives = { samples: values.length + infoSamples, valueSum };
  return { path, headers: { "content-type": type }, body, samples: values.length, arrives };
}

/** `targetInfo` says whether the program adds that series for each resource, as the relay does. */
export function otlpShots(points: number, { json = false, targetInfo = true, count = BODIES } = {}): Shot[] {
  return Array.from({ length: count }, (_, index) => {
    const { text, values, resources } = otlpRequest(points, Date.now() + index, new Random(index));
    const body = json ? Buffer.from(text) : otlpFromJson(Buffer.from(text));
    return shotOf(
      OTLP_PATH,
      json ? "application/json" : "application/x-protobuf",
      body,
      values,
      targetInfo ? resources : 0,
    );
  });
}

export function influxShots(fields: number, count = BODIES): Shot[] {
  return Array.from({ length: count }, (_, index) => {
    const { text, values } = influxRequest(fields, Date.now() + index, new Random(index));
    return shotOf("/write?db=telegraf", "text/plain", Buffer.from(text), values);
  });
}

export function gzipped(shots: Shot[]): Shot[] {
  return shots.map((shot) => ({
    ...shot,
    headers: { ...shot.headers, "content-encoding": "gzip" },
    body: gzipSync(shot.body),
  }));
}

/** With a comment, or a field that nothing reads, up to the limit on a body. */
function padded(shot: Shot, before: (room: number) => Uint8Array, filler: string): Shot {
  const head = Buffer.concat([shot.body, before(LIMITS.decodedBytes - shot.body.length)]);
  return { ...shot, body: Buffer.concat([head, Buffer.alloc(LIMITS.decodedBytes - head.length, filler)]) };
}

/** The head of a protobuf field number 15 that takes `room` bytes in all. */
function unknownField(room: number): Uint8Array {
  const length = room - 5;
  return Uint8Array.of(0x7a, length | 0x80, (length >> 7) | 0x80, (length >> 14) | 0x80, length >> 21);
}

/** Bodies of 16 MiB that become nearly 16 MiB of remote write. */
export const LARGEST_OF_RECEIVERS: Record<string, (count: number) => Shot[]> = {
  "16 MiB of OTLP protobuf": (count) => otlpShots(30_000, { count }).map((shot) => padded(shot, unknownField, "x")),
  "16 MiB of OTLP JSON": (count) =>
    otlpShots(30_000, { count, json: true }).map((shot) => padded(shot, () => new Uint8Array(), " ")),
  "16 MiB of line protocol": (count) =>
    influxShots(95_000, count).map((shot) => padded(shot, () => Buffer.from("#"), "x")),
};
