import { dropOlderThan } from "../../codec/remote-write/drop-older.ts";
import { halvePayload } from "../../codec/remote-write/halve.ts";
import { mergePayloads } from "../../codec/remote-write/merge.ts";
import { splitPayload } from "../../codec/remote-write/split.ts";
import { translatePayload } from "../../codec/remote-write/translate.ts";
import { formatOf } from "../../config/format-of.ts";
import type { DestinationConfig } from "../../config/schema.ts";
import { renewCredentials, upstreamFetch } from "../../http/upstream/fetch.ts";
import type { MetricsFormat, MetricsPayload } from "../../model/payload.ts";
import { WRITE_HEADERS } from "../../model/write-headers.ts";
import { count } from "../../observe/count.ts";
import type { Answer, Sender } from "../../queue/sender.ts";
import type { Relay } from "../../runtime/relay.ts";

/** Sends one tenant's metrics to one destination. No header of the tenant's own request ever comes this far. */
export function remoteWriteSender(
  relay: Relay,
  destination: DestinationConfig,
  tenant: string,
): Sender<MetricsPayload> {
  async function post({ format, bytes }: MetricsPayload): Promise<Answer> {
    const { tenant_header, url, remote_timeout, oauth2 } = destination;
    const headers = tenant_header ? { ...WRITE_HEADERS[format], [tenant_header]: tenant } : WRITE_HEADERS[format];
    const request = { method: "POST", headers, body: bytes, timeoutMs: remote_timeout, renew: false } as const;
    return { ...(await upstreamFetch(relay, destination, url, request)), renewable: oauth2 !== undefined };
  }

  /** After a fallback to 1.0, and for a backlog that was staged before `protobuf_message` changed. */
  async function postAs(sentAs: MetricsFormat, payload: MetricsPayload): Promise<Answer> {
    const { payloads, lost } = translatePayload(payload, sentAs);
    let answer: Answer = { status: 204, headers: new Headers(), reason: "" };
    for (const translated of payloads) {
      answer = await post(translated);
      if (answer.status < 200 || answer.status > 299) return { ...answer, sentAs };
    }
    for (const kind in lost) count(relay, "translation_changes", { destination: destination.name, kind }, lost[kind]);
    return { ...answer, sentAs };
  }

  return {
    merge: mergePayloads,
    shard: splitPayload,
    halve: halvePayload,
    dropOlderThan,
    send(payload, { fallBack, renew }) {
      if (renew) renewCredentials(destination);
      const format = fallBack ? "remote-write-1" : formatOf(destination);
      // Metadata alone has no form in 2.0.
      const staysAsItIs = payload.format === format || (format === "remote-write-2" && payload.units === 0);
      return staysAsItIs ? post(payload) : postAs(format, payload);
    },
  };
}
