import { dropOlderThan } from "../../codec/remote-write/drop-older.ts";
import { emptyPayload } from "../../codec/remote-write/empty.ts";
import { halvePayload } from "../../codec/remote-write/halve.ts";
import { mergePayloads } from "../../codec/remote-write/merge.ts";
import { partitionSeries, seriesKeysOf } from "../../codec/remote-write/series-keys.ts";
import { splitPayload } from "../../codec/remote-write/split.ts";
import { stripPayload } from "../../codec/remote-write/strip.ts";
import { translatePayload } from "../../codec/remote-write/translate.ts";
import { formatOf } from "../../config/format-of.ts";
import type { DestinationConfig } from "../../config/schema.ts";
import { renewCredentials, upstreamFetch } from "../../http/upstream/fetch.ts";
import type { Filtered, MetricsFormat, MetricsPayload } from "../../model/payload.ts";
import { WRITE_HEADERS } from "../../model/write-headers.ts";
import { count } from "../../observe/count.ts";
import { type Destination, destinationsOf } from "../../queue/destination.ts";
import type { Exporter, SendOptions, SeriesDivider } from "../../queue/exporter.ts";
import type { Relay } from "../../runtime/relay.ts";
import { type Attempt, type Link, observed, post } from "../post.ts";
import { type Answer, judge } from "../verdict.ts";

const SERIES: SeriesDivider<MetricsPayload> = { shard: splitPayload, keysOf: seriesKeysOf, partition: partitionSeries };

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
    const { relay, config, tenant } = this;
    const link: Link<MetricsPayload> = {
      ...observed(relay, destinationsOf(relay.config).get(config.name) as Destination, tenant),
      policy: { partialWrites: config.partial_writes, retryOn429: config.queue_config.retry_on_http_429 },
      request: (one, attempt) => this.#request(link, one, attempt),
      requestEmpty: ({ sent = payload }) => this.#post(emptyPayload(sent.format as MetricsFormat)),
    };
    return post(link, payload, options);
  }

  #request(link: Link<MetricsPayload>, payload: MetricsPayload, { fallBack, renew }: Attempt): Promise<Answer> {
    if (renew) renewCredentials(this.config);
    const format = fallBack ? "remote-write-1" : formatOf(this.config);
    // Metadata alone has no form in 2.0.
    const staysAsItIs = payload.format === format || (format === "remote-write-2" && payload.units === 0);
    return staysAsItIs ? this.#post(payload) : this.#postAs(link, format, payload);
  }

  #post({ format, bytes }: MetricsPayload): Promise<Answer> {
    const { tenant_header, url, remote_timeout } = this.config;
    const headers = tenant_header ? { ...WRITE_HEADERS[format], [tenant_header]: this.tenant } : WRITE_HEADERS[format];
    const request = { method: "POST", headers, body: bytes, timeoutMs: remote_timeout, renew: false } as const;
    return upstreamFetch(this.relay, this.config, url, request);
  }

  /** After a fallback to 1.0, and for a backlog that was staged before `protobuf_message` changed. It may take several. */
  async #postAs({ policy }: Link<MetricsPayload>, format: MetricsFormat, payload: MetricsPayload): Promise<Answer> {
    const { payloads, lost } = translatePayload(payload, format);
    let worst: Answer | undefined;
    for (const translated of payloads) {
      const answer = { ...(await this.#post(translated)), sent: translated };
      const { verdict } = judge(answer, payload, policy);
      if (verdict !== "delivered" && verdict !== "partial") return answer;
      if (!worst || verdict === "partial") worst = answer;
    }
    for (const kind in lost)
      count(this.relay, "translation_changes", { destination: this.config.name, kind }, lost[kind]);
    return worst ?? { status: 204, headers: new Headers(), reason: "", sent: { format: "remote-write-1", units: 0 } };
  }
}
