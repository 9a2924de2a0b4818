import { dropOlderThan } from "../../codec/remote-write/drop-older.ts";
import { emptyPayload } from "../../codec/remote-write/empty.ts";
import { halvePayload } from "../../codec/remote-write/halve.ts";
import { mergePayloads } from "../../codec/remote-write/merge.ts";
import { routePayload } from "../../codec/remote-write/route.ts";
import { partitionSeries, seriesKeysOf } from "../../codec/remote-write/series-keys.ts";
import { splitPayload } from "../../codec/remote-write/split.ts";
import { stripPayload } from "../../codec/remote-write/strip.ts";
import { translatePayload } from "../../codec/remote-write/translate.ts";
import type { Endpoint } from "../../config/endpoint.ts";
import { formatOf } from "../../config/format-of.ts";
import type { DestinationConfig } from "../../config/schema.ts";
import { renewCredentials, upstreamFetch } from "../../http/upstream/fetch.ts";
import type { Filtered, MetricsFormat, MetricsPayload } from "../../model/payload.ts";
import { WRITE_HEADERS } from "../../model/write-headers.ts";
import { count } from "../../observe/count.ts";
import { logFault } from "../../observe/log.ts";
import { systemClock } from "../../queue/clock.ts";
import { type Destination, destinationsOf } from "../../queue/destination.ts";
import type { Exporter, SendOptions, SeriesDivider } from "../../queue/exporter.ts";
import { peersOf } from "../../queue/peers.ts";
import type { Relay } from "../../runtime/relay.ts";
import { sendWithStandby } from "../failover.ts";
import { type Link, observed, post } from "../post.ts";
import { type Answer, judge } from "../verdict.ts";
import { endpointsOf } from "./endpoints.ts";
import { postAsZstd } from "./zstd.ts";

const SERIES: SeriesDivider<MetricsPayload> = {
  shard: splitPayload,
  route: routePayload,
  keysOf: seriesKeysOf,
  partition: partitionSeries,
};

/** Sends one tenant's metrics to one destination. No header of the tenant's own request ever comes this far. */
export class RemoteWriteExporter implements Exporter<MetricsPayload> {
  readonly merge: Exporter<MetricsPayload>["merge"] = mergePayloads;
  readonly halve: Exporter<MetricsPayload>["halve"] = halvePayload;
  readonly series = SERIES;

  constructor(
    private readonly relay: Relay,
    private readonly config: DestinationConfig,
    private readonly tenant: string,
  ) {}

  filter(whole: MetricsPayload, filtered: Filtered, older: boolean): MetricsPayload | undefined {
    const { send_exemplars, send_native_histograms, queue_config } = this.config;
    const stripped = stripPayload(
      whole,
      older ? { exemplars: !send_exemplars, histograms: !send_native_histograms } : {},
    );
    filtered.send_native_histograms = stripped.dropped;
    if (!stripped.payload || queue_config.sample_age_limit === 0) return stripped.payload;
    const { payload, dropped } = dropOlderThan(stripped.payload, Date.now() - queue_config.sample_age_limit);
    filtered.sample_age_limit = dropped;
    return payload;
  }

  send(payload: MetricsPayload, options: SendOptions) {
    const { relay, config } = this;
    const destination = options.backend ?? (destinationsOf(relay.config).get(config.name) as Destination);
    const { first, standby } = endpointsOf(destination, config);
    if (!standby) return this.#send(destination, first, payload, options);
    return sendWithStandby({ peers: peersOf(relay.env), clock: systemClock, log: logFault }, destination, {
      first: () => this.#send(destination, first, payload, options),
      standby: () => this.#send(destination, standby, payload, options),
      firstAnswers: async (timeoutMs) => {
        options.onRequest?.(0);
        count(relay, "upstream_empty_requests", { destination: destination.name });
        return (await this.#postEmpty(first, "remote-write-1", timeoutMs)).status !== 0;
      },
    });
  }

  #send(destination: Destination, endpoint: Endpoint, payload: MetricsPayload, options: SendOptions) {
    const { relay, config, tenant } = this;
    const postOne = (one: MetricsPayload) => {
      const postBody = (body: Uint8Array, headers?: Record<string, string>) => {
        options.onRequest?.(body.length);
        return this.#post(
          endpoint,
          body,
          headers ? { ...WRITE_HEADERS[one.format], ...headers } : WRITE_HEADERS[one.format],
        );
      };
      return config.compression === "zstd"
        ? postAsZstd(destination.name, endpoint, one, postBody)
        : postBody(one.bytes);
    };
    const link: Link<MetricsPayload> = {
      ...observed(relay, destination, tenant),
      endpoint,
      policy: { partialWrites: config.partial_writes, retryOn429: config.queue_config.retry_on_http_429 },
      request: (one, { fallBack, renew }) => {
        if (renew) renewCredentials(endpoint);
        const format = fallBack ? "remote-write-1" : formatOf(config);
        // Metadata alone has no form in 2.0.
        const staysAsItIs = one.format === format || (format === "remote-write-2" && one.units === 0);
        return staysAsItIs ? postOne(one) : this.#postAs(link, format, one, postOne);
      },
      requestEmpty: ({ sent = payload }) => this.#postEmpty(endpoint, sent.format as MetricsFormat),
    };
    return post(link, payload, options);
  }

  #postEmpty(endpoint: Endpoint, format: MetricsFormat, timeoutMs?: number): Promise<Answer> {
    return this.#post(endpoint, emptyPayload(format).bytes, WRITE_HEADERS[format], timeoutMs);
  }

  #post(
    endpoint: Endpoint,
    body: Uint8Array,
    own: Record<string, string>,
    timeoutMs = this.config.remote_timeout,
  ): Promise<Answer> {
    const { tenant_header } = this.config;
    const headers = tenant_header ? { ...own, [tenant_header]: this.tenant } : own;
    return upstreamFetch(this.relay, endpoint, endpoint.url, {
      method: "POST",
      headers,
      body,
      timeoutMs,
      renew: false,
    });
  }

  /** After a fallback to 1.0, and for a backlog that was staged before `protobuf_message` changed. It may take several. */
  async #postAs(
    { policy }: Link<MetricsPayload>,
    format: MetricsFormat,
    payload: MetricsPayload,
    postOne: (one: MetricsPayload) => Promise<Answer>,
  ): Promise<Answer> {
    const { payloads, lost } = translatePayload(payload, format);
    let worst: Answer | undefined;
    for (const translated of payloads) {
      const answer = { ...(await postOne(translated)), sent: translated };
      const { verdict } = judge(answer, payload, policy);
      if (verdict !== "delivered" && verdict !== "partial") return answer;
      if (!worst || verdict === "partial") worst = answer;
    }
    for (const kind in lost)
      count(this.relay, "translation_changes", { destination: this.config.name, kind }, lost[kind]);
    return worst ?? { status: 204, headers: new Headers(), reason: "", sent: { format: "remote-write-1", units: 0 } };
  }
}
