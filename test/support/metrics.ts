import { setImmediate } from "node:timers/promises";
import { until } from "../../scripts/rig/until.ts";
import { decodeWrite, encodeWrite, formatOfContentType, V1, writeHeaders } from "./remote-write.ts";

export const V2_MESSAGE = "io.prometheus.write.v2.Request";

/** A series with one sample. */
export function sampleOf(name, labels = {}, value = 1, timestamp = 1_750_000_000_000) {
  return { labels: { __name__: name, ...labels }, samples: [{ value, timestamp }] };
}

/** Posts series, or a finished body, as a remote write sender does. Gives `{status, headers, text}`. */
export async function write(relay, series, { token, format = V1, metadata, headers, path = "/api/v1/write" } = {}) {
  const body = Array.isArray(series) ? encodeWrite(format, series, metadata) : series;
  // workerd may have closed an idle connection while a large body was made. Two turns of the event loop notice that.
  await setImmediate();
  await setImmediate();
  const response = await fetch(relay.url + path, {
    method: "POST",
    headers: { ...writeHeaders(format), ...(token && { authorization: `Bearer ${token}` }), ...headers },
    body,
  });
  return { status: response.status, headers: response.headers, text: await response.text() };
}

/** What a request to an upstream holds: `{series, metadata}`. */
export function contentOf({ headers, body }) {
  return decodeWrite(formatOfContentType(headers["content-type"]), body);
}

/** Every series that an upstream has accepted, on one path if that is given. */
export function seriesAt(upstream, path) {
  return upstream
    .accepted()
    .filter((request) => path === undefined || request.path === path)
    .flatMap((request) => contentOf(request).series);
}

export function labelsAt(upstream, path) {
  return seriesAt(upstream, path).map(({ labels }) => labels);
}

/** The same, once there are at least `count`. */
export function awaitSeries(upstream, count, path) {
  return until(() => seriesAt(upstream, path).length >= count && seriesAt(upstream, path), { what: `${count} series` });
}
