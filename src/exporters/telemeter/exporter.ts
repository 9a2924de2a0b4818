import { authorizeCluster } from "../../api/metrics.ts";
import type { Batch } from "../../codec/batch/batch.ts";
import { inKernelScope } from "../../codec/kernel/memory.ts";
import { METRIC_FAMILY_TYPE } from "../../codec/metric-family/read.ts";
import { writeFamilies } from "../../codec/metric-family/write.ts";
import { decompress } from "../../codec/snappy/block.ts";
import { encodeFramed } from "../../codec/snappy/framed.ts";
import type { Proxied } from "../../config/sections/proxy.ts";
import type { ScrapeJob } from "../../config/sections/scrape.ts";
import { exchangeFailure } from "../../http/upstream/exchange-failure.ts";
import { type UpstreamRequest, upstreamFetch } from "../../http/upstream/fetch.ts";
import type { Labels } from "../../model/series.ts";
import type { Relay } from "../../runtime/relay.ts";
import { secretOf } from "../../runtime/secret.ts";

type Server = NonNullable<ScrapeJob["telemeter"]> & Proxied;

export interface UploadToken {
  token: string;
  /** The server requires these on every series. */
  labels: Labels;
  renewAt: number;
}

export interface TokenCache {
  token(): UploadToken | undefined;
  keepToken(token: UploadToken | undefined): void;
}

/** A Telemeter server refuses a whole upload for one sample older than a day. The margin is for the clocks. */
const MAX_AGE_MS = 24 * 3_600_000 - 5 * 60_000;
/** The share of its lifetime for which a token is used. */
const USABLE = 0.9;

const grant = authorizeCluster.output.partial().required({ token: true });

export interface Upload {
  server: Server;
  /** For each exchange. */
  timeoutMs: number;
  cache: TokenCache;
  /** Makes the series in the kernel. It runs again if the token has to be renewed. */
  series(): Batch;
}

/** Uploads as telemeter-client does. What it throws is for an operator to read. */
export async function uploadToTelemeter(relay: Relay, { server, timeoutMs, cache, series: makeBatch }: Upload) {
  const post: Post = (url, token, request) =>
    upstreamFetch(relay, { headers: {}, tls_config: server.tls_config, proxy_routes: server.proxy_routes }, url, {
      ...request,
      method: "POST",
      headers: { ...request?.headers, authorization: `Bearer ${token}` },
      timeoutMs,
    });

  async function upload({ token, labels }: UploadToken) {
    const { bytes, ...contents } = familiesOf(makeBatch, labels);
    const answer = await post(server.upload_url ?? under(server.url, "upload"), token, {
      headers: { "content-type": METRIC_FAMILY_TYPE, "content-encoding": "snappy" },
      body: encodeFramed(bytes),
    });
    // A 400 may be for the labels that came with the token, if the server now requires others.
    if ([400, 401, 403].includes(answer.status)) cache.keepToken(undefined);
    return { answer, ...contents };
  }

  const cached = cache.token();
  let sent = cached && Date.now() < cached.renewAt ? await upload(cached) : undefined;
  if (!sent || sent.answer.status === 401) {
    const fresh = await authorize(relay, server, post);
    cache.keepToken(fresh);
    sent = await upload(fresh);
  }
  if (sent.answer.status < 200 || sent.answer.status > 299) throw exchangeFailure("the server's /upload", sent.answer);
  const { series, refused } = sent;
  if (refused.series === 0) return { samples: series };
  const refusal = `${refused.series} series refused: ${refused.reason}. All other series were uploaded.`;
  return { samples: series, refusal };
}

type Post = (
  url: string,
  token: string,
  request?: Pick<UpstreamRequest, "headers" | "body">,
) => ReturnType<typeof upstreamFetch>;

async function authorize({ env }: Relay, server: Server, post: Post): Promise<UploadToken> {
  const url = new URL(server.authorize_url ?? under(server.url, "authorize"));
  url.searchParams.set("id", server.id);
  const answer = await post(url.href, secretOf(env, server, "token") ?? "");
  if (answer.status !== 200 && answer.status !== 201) throw exchangeFailure("the server's /authorize", answer);
  const { data } = grant.safeParse(await new Response(answer.body).json().catch(() => undefined));
  if (!data || !/^[!-~]+$/.test(data.token)) {
    throw new Error("the server's /authorize answered without a token: check telemeter.url");
  }
  const { token, labels = {}, expiresInSeconds } = data;
  // With no lifetime given, the token serves until it is refused.
  const renewAt = expiresInSeconds ? Date.now() + expiresInSeconds * 1000 * USABLE : Number.MAX_SAFE_INTEGER;
  return { token, labels, renewAt };
}

function familiesOf(makeBatch: () => Batch, labels: Labels) {
  const { payloads, refused } = inKernelScope(() => {
    const batch = makeBatch().withLabels(labels);
    return { ...batch.encode("remote-write-1"), refused: batch.refused };
  });
  const messages = payloads.map(({ bytes }) => decompress(bytes));
  return { ...writeFamilies(messages, Date.now() - MAX_AGE_MS), refused };
}

function under(base: string, name: string): string {
  const url = new URL(base);
  url.pathname = `${url.pathname.replace(/\/+$/, "")}/${name}`;
  return url.href;
}
