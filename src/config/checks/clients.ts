import { mistake, type Note, trap } from "../document/finding.ts";
import { isSection, type Path, type Section } from "../document/path.ts";
import { formsGiven } from "../secret-keys.ts";
import type { FoundSection } from "../sections-of.ts";
import { itemsOf } from "./draft.ts";
import { repeats } from "./names.ts";
import { checkProxy } from "./proxy.ts";
import { NO_EXPANSION, PLACEHOLDER } from "./secrets.ts";

const CREDENTIALS = ["authorization", "basic_auth", "oauth2", "sigv4", "azuread"];
const URL_KEYS = ["url", "token_url", "sts_url", "authorize_url", "upload_url"];
const RESERVED_HEADER =
  /^(host|connection|keep-alive|transfer-encoding|content-(type|length|encoding)|x-prometheus-remote-write-version)$/i;
const SECRET_NAME = /^authorization$|token|key|secret|password|signature/i;

interface FoundUrl {
  key: string;
  url: URL;
}

/** The URLs that a section sends requests to, each with the key that holds it. */
export function urlsOf(section: Section): FoundUrl[] {
  return URL_KEYS.flatMap((key) => (typeof section[key] === "string" ? { key, url: new URL(section[key]) } : []));
}

export function isLoopbackUrl({ hostname }: URL): boolean {
  return /^(localhost|127\.[\d.]+|\[::1\])$/.test(hostname);
}

/** The sections that make requests: their URLs, headers, credentials and TLS. */
export function* checkClients(sections: FoundSection[]): Iterable<Note> {
  for (const { section, keys, path } of sections) {
    if (keys.headers) yield* checkHeaders(section, path);
    if (keys.basic_auth) yield* checkCredentials(section, path);
    if (keys.proxy_url) yield* checkProxy(section, path);
    if (URL_KEYS.some((key) => keys[key])) yield* checkUrls(section, path);
    if (keys.role_arn && section.external_id && !section.role_arn) {
      yield mistake([...path, "external_id"], "is for assuming a role: add role_arn, or remove it");
    }
    if (path.at(-1) === "tls_config" && formsGiven(section, "cert").length !== formsGiven(section, "key").length) {
      yield mistake(path, "a client certificate needs one cert and one key");
    }
  }
}

const credentialsOf = (section: Section) => CREDENTIALS.filter((key) => section[key] !== undefined);

function* checkCredentials(section: Section, path: Path): Iterable<Note> {
  const [first, ...others] = credentialsOf(section);
  for (const other of others) yield mistake([...path, other], `give either this or ${first}`);
}

function* checkHeaders(section: Section, path: Path): Iterable<Note> {
  const plain = Object.entries(isSection(section.headers) ? section.headers : {});
  const secret = itemsOf(section.secret_headers as Section[] | undefined);
  const named = [
    { name: section.tenant_header, path: [...path, "tenant_header"] },
    ...plain.map(([name]) => ({ name, path: [...path, "headers", name] })),
    ...secret.map(([index, { name }]) => ({ name, path: [...path, "secret_headers", index, "name"] })),
  ].flatMap(({ name, path }) => (typeof name === "string" ? { value: name.toLowerCase(), path } : []));
  yield* repeats(named);
  const [credential] = credentialsOf(section);
  for (const { value: name, path: at } of named) {
    if (RESERVED_HEADER.test(name)) yield mistake(at, "the relay sets this header itself: remove it");
    if (name !== "authorization") continue;
    if (at.at(-1) === "tenant_header") yield mistake(at, "is for credentials: choose another header");
    else if (credential) yield mistake(at, `give either this or ${credential}`);
  }
  for (const [name, value] of plain) {
    const at = [...path, "headers", name];
    if (PLACEHOLDER.test(String(value))) yield trap(at, `${NO_EXPANSION}, so this is sent as it is written`);
    else if (SECRET_NAME.test(name) && !credential) {
      yield trap(at, "seems to be a secret; authorization and secret_headers can read one from a variable");
    }
  }
}

function* checkUrls(section: Section, path: Path): Iterable<Note> {
  const urls = urlsOf(section);
  for (const found of urls) yield* checkUrl(found, section, path);
  if (!isSection(section.tls_config) || urls.length === 0) return;
  if (urls.every(({ url }) => url.protocol !== "https:")) {
    yield trap([...path, "tls_config"], "has no effect, because the URL is not https");
  } else if (section.tls_config.server_name && new Set(urls.map(({ url }) => url.origin)).size > 1) {
    yield mistake([...path, "tls_config", "server_name"], "is the name of one server, and these URLs lead to several");
  }
}

function* checkUrl({ key, url }: FoundUrl, section: Section, path: Path): Iterable<Note> {
  const at = [...path, key];
  if (PLACEHOLDER.test(String(section[key]))) yield mistake(at, `${NO_EXPANSION}: write the URL out`);
  if ([...url.searchParams.keys()].some((name) => SECRET_NAME.test(name))) {
    yield trap(at, "seems to hold a secret in its query; prefer authorization, which can read it from a variable");
  }
  if (url.protocol === "http:" && !isLoopbackUrl(url) && (key !== "url" || sendsSecret(section))) {
    yield trap(at, "is not https, so credentials cross the network in the clear");
  }
}

/** A SigV4 signature gives nothing away. */
function sendsSecret(section: Section): boolean {
  const credentials = [...credentialsOf(section), ...formsGiven(section, "token")];
  return section.secret_headers !== undefined || credentials.some((key) => key !== "sigv4");
}
