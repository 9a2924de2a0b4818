import { readFileSync } from "node:fs";
import { until } from "../../scripts/rig/until.ts";
import { formatSeries } from "../../src/model/series.ts";
import { decodeWrite, encodeWrite, formatOfContentType, V1, writeHeaders } from "./remote-write.ts";

export const ADMIN_TOKEN = "admin-token-0123456789abcdef";
/** workerd closes an idle connection after five seconds, which a test that is busy building a body does not notice. */
const ONE_USE = { connection: "close" };
export const ADMIN = { ...ONE_USE, authorization: `Bearer ${ADMIN_TOKEN}` };

export function recording(name) {
  const text = readFileSync(`test/fixtures/recorded/telemeter/${name}`, "utf8");
  return name.endsWith(".json") ? JSON.parse(text) : text;
}

export const bodyOf = ({ body, bodyBase64 }) => (bodyBase64 ? Buffer.from(bodyBase64, "base64") : body);

/** Gives `{status, headers, text}`. */
export async function post(relay, path, { token, body, headers } = {}) {
  const credentials = token === undefined ? {} : { authorization: `Bearer ${token}` };
  const answer = await fetch(relay.url + path, {
    method: "POST",
    headers: { ...ONE_USE, ...headers, ...credentials },
    body,
    duplex: "half",
  });
  return { status: answer.status, headers: answer.headers, text: await answer.text() };
}

export const authorize = (relay, id, token) => post(relay, `/authorize?id=${encodeURIComponent(id)}`, { token });

/** A function that uploads as the cluster `id`. */
export async function uploader(relay, id, secret) {
  const { status, text } = await authorize(relay, id, secret);
  if (status !== 200) throw new Error(`/authorize answered ${status}: ${text}`);
  const { token } = JSON.parse(text);
  return (body, headers) => post(relay, "/upload", { token, body, headers });
}

export const compositeToken = (id, token) => btoa(JSON.stringify({ authorization_token: token, cluster_id: id }));

export function federate(relay, selectors = [], headers = {}) {
  const query = new URLSearchParams(selectors.map((selector) => ["match[]", selector]));
  return fetch(`${relay.url}/federate?${query}`, { headers: { ...ADMIN, ...headers } });
}

/** The lines of /federate, sorted, and without their timestamps. */
export async function held(relay, ...selectors) {
  const answer = await federate(relay, selectors);
  const text = await answer.text();
  if (!answer.ok) throw new Error(`/federate answered ${answer.status}: ${text}`);
  return text
    .split("\n")
    .filter(Boolean)
    .map((line) => line.replace(/ \d+$/, ""))
    .sort();
}

export async function adminJson(relay, path) {
  return (await fetch(relay.url + path, { headers: ADMIN })).json();
}

/** Remote write of one sample for each of these label sets. */
export function write(relay, path, token, labelSets, format = V1, sample = { value: 1, timestamp: Date.now() }) {
  const series = labelSets.map((labels) => ({ labels, samples: [sample] }));
  return post(relay, path, { token, headers: writeHeaders(format), body: encodeWrite(format, series) });
}

/** `{labels, value, timestamp}` for each sample in a request that an upstream recorded. */
export function samplesIn({ headers, body }) {
  const { series } = decodeWrite(formatOfContentType(headers["content-type"]), body);
  return series.flatMap(({ labels, samples }) => samples.map((sample) => ({ labels, ...sample })));
}

export const bySeries = (samples) =>
  Object.fromEntries(samples.map(({ labels, value }) => [formatSeries(labels), value]));

/** A scrape job's status, once it has run. */
export function lastRun(relay, job) {
  return until(async () => {
    const { items } = await adminJson(relay, "/admin/scrapes");
    return items.find(({ name, health }) => name === job && health !== "unknown");
  });
}
