import { gatherSeries } from "../../codec/remote-write/gather.ts";
import { decompress } from "../../codec/snappy/block.ts";
import type { Endpoint } from "../../config/endpoint.ts";
import { memoize } from "../../model/memoize.ts";
import type { MetricsPayload } from "../../model/payload.ts";
import { logFault } from "../../observe/log.ts";
import { keepsGoodSamples } from "../backends.ts";
import type { Answer } from "../verdict.ts";

/** Posts a body with these headers in place of Snappy's. */
type Post = (body: Uint8Array, headers?: Record<string, string>) => Promise<Answer>;

/** VictoriaMetrics goes by the second where a proxy has removed the first. */
const HEADERS = { "content-encoding": "zstd", "x-victoriametrics-remote-write-version": "1" };
const LEVEL = 6;
const FALLBACK_MS = 10 * 60_000;

const learntOf = memoize((_: Endpoint) => ({ snappyUntil: 0 }));

/** Posts a payload as zstd. If the answer may be about that, it posts it as Snappy too, and learns from the difference. */
export async function postAsZstd(destination: string, endpoint: Endpoint, payload: MetricsPayload, post: Post) {
  const learnt = learntOf(endpoint);
  const fallBack = (reason: string, status?: number) => {
    learnt.snappyUntil = Date.now() + FALLBACK_MS;
    logFault("zstd_refused", { destination, status, reason });
  };
  if (Date.now() < learnt.snappyUntil) return post(payload.bytes);
  // Imported here, since a Worker without the flag has no such module and would not start.
  const zlib = await import("node:zlib").catch(() => undefined);
  if (!zlib) {
    fallBack('add "nodejs_compat" to compatibility_flags in wrangler.toml');
    return post(payload.bytes);
  }
  const message = gatherSeries(decompress(payload.bytes), payload.format);
  const params = { [zlib.constants.ZSTD_c_compressionLevel]: LEVEL };
  const answer = await post(zlib.zstdCompressSync(message, { params }), HEADERS);
  if (!mayRefuseZstd(answer)) return answer;
  const toSnappy = await post(payload.bytes);
  if (toSnappy.status !== answer.status || toSnappy.reason !== answer.reason) fallBack(answer.reason, answer.status);
  return toSnappy;
}

/** Receivers that know only Snappy answer 415, or else fail to decode the body. */
function mayRefuseZstd({ status, reason, headers }: Answer): boolean {
  if (status === 500) return /snappy|s2: |corrupt input/i.test(reason);
  const tookSome = Number(headers.get("x-prometheus-remote-write-samples-written")) > 0;
  return status === 415 || (status === 400 && !tookSome && !keepsGoodSamples(status, reason, true));
}
