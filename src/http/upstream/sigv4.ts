import { AwsV4Signer } from "aws4fetch";
import { stsUrl } from "../../config/issuer-urls.ts";
import type { Sigv4Config } from "../../config/sections/http-client.ts";
import { memoize } from "../../model/memoize.ts";
import type { Env } from "../../runtime/env.ts";
import { secretOf } from "../../runtime/secret.ts";
import type { Keep, Outgoing } from "./credentials.ts";
import { fetcherOf } from "./fetcher.ts";
import { IssuerRefused, ShortLived } from "./short-lived.ts";

interface Keys {
  accessKeyId: string;
  secretAccessKey: string;
  sessionToken: string | undefined;
}

/** The longest that every role allows. */
const ROLE_SECONDS = 3600;

const signingKeys = new Map<string, ArrayBuffer>();
/** Each session of a role brings a new key. */
const MAX_SIGNING_KEYS = 100;

export const roleKeysOf = memoize((_: Sigv4Config) => new ShortLived<Keys>());

/** Signs `outgoing` with the configured keys, or with those of the role that they assume. */
export async function sign(env: Env, config: Sigv4Config, outgoing: Outgoing, keep: Keep): Promise<void> {
  const own = {
    accessKeyId: secretOf(env, config, "access_key") ?? "",
    secretAccessKey: keep(secretOf(env, config, "secret_key")),
    sessionToken: keep(secretOf(env, config, "session_token")) || undefined,
  };
  const { role_arn, region, service } = config;
  const keys = role_arn
    ? await roleKeysOf(config).get(() => assumeRole(env, config, role_arn, own, outgoing.signal))
    : own;
  keep(keys.secretAccessKey);
  keep(keys.sessionToken);
  if (signingKeys.size > MAX_SIGNING_KEYS) signingKeys.clear();
  const signed = await new AwsV4Signer({ ...outgoing, ...keys, region, service, cache: signingKeys }).sign();
  for (const [name, value] of signed.headers) outgoing.headers[name] = value;
}

async function assumeRole(env: Env, config: Sigv4Config, role: string, own: Keys, signal: AbortSignal) {
  const body = new URLSearchParams({
    Action: "AssumeRole",
    Version: "2011-06-15",
    RoleArn: role,
    RoleSessionName: "telemetry-relay",
    DurationSeconds: String(ROLE_SECONDS),
    ...(config.external_id && { ExternalId: config.external_id }),
  }).toString();
  const request = { method: "POST", body, headers: { "content-type": "application/x-www-form-urlencoded" } };
  const url = stsUrl(config);
  const { headers } = await new AwsV4Signer({ url, ...request, ...own, region: config.region, service: "sts" }).sign();
  const response = await fetcherOf(env, config)(url, { ...request, headers, signal, redirect: "manual" });
  const xml = await response.text();
  // The elements that are read hold only words, times and base64, so none has an escape.
  const element = (name: string) => new RegExp(`<${name}>\\s*([\\w+/=:.-]+)\\s*</${name}>`).exec(xml)?.[1];
  if (!response.ok) {
    const code = element("Code");
    const said = `AWS STS answered ${response.status}${code ? ` (${code})` : ""}`;
    if (response.status >= 500 || response.status === 429 || code === "Throttling") throw new Error(said);
    throw new IssuerRefused(`${said}: check the keys, role_arn, external_id and the role's trust policy`);
  }
  const [accessKeyId, secretAccessKey, sessionToken] = ["AccessKeyId", "SecretAccessKey", "SessionToken"].map(element);
  if (!accessKeyId || !secretAccessKey || !sessionToken) {
    throw new IssuerRefused("AWS STS answered without credentials: check region and sts_url");
  }
  const lifetimeMs = Date.parse(element("Expiration") ?? "") - Date.now() || ROLE_SECONDS * 1000;
  return { value: { accessKeyId, secretAccessKey, sessionToken }, lifetimeMs };
}
