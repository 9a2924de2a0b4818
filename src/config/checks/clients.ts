import { mistake, type Note, trap } from "../document/finding.ts";
import { isSection, type Path, type Section } from "../document/outline.ts";
import { formsGiven } from "../secret-keys.ts";
import type { FoundSection } from "../sections-of.ts";
import { NO_EXPANSION, PLACEHOLDER } from "./secrets.ts";

const CREDENTIALS = ["authorization", "basic_auth", "oauth2", "sigv4"];
const URL_KEYS = ["url", "token_url", "authorize_url"];
const RESERVED_HEADER =
  /^(host|connection|keep-alive|transfer-encoding|content-(type|length|encoding)|x-prometheus-remote-write-version)$/i;
const SECRET_PARAMETER = /token|key|secret|password|signature/i;

/** The URL that a section sends requests to, and the key that holds it. */
export function urlOf(section: Section): { key: string; url: URL } | undefined {
  const key = URL_KEYS.find((candidate) => typeof section[candidate] === "string");
  return key ? { key, url: new URL(section[key] as string) } : undefined;
}

export function isLoopbackUrl({ hostname }: URL): boolean {
  return /^(localhost|127\.[\d.]+|\[::1\])$/.test(hostname);
}

/** The sections that make requests: their URLs, headers, credentials and TLS. */
export function* checkClients(sections: FoundSection[]): Iterable<Note> {
  for (const { section, keys, path } of sections) {
    if (keys.headers) yield* checkHeaders(section, path);
    if (keys.basic_auth) yield* checkCredentials(section, path);
    if (keys.tls_config) yield* checkUrl(section, path);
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
  const tenantHeader = typeof section.tenant_header === "string" ? section.tenant_header.toLowerCase() : "";
  if (RESERVED_HEADER.test(tenantHeader) || tenantHeader === "authorization") {
    yield mistake([...path, "tenant_header"], "the relay sets that header itself: choose another");
  }
  for (const [name, value] of Object.entries(isSection(section.headers) ? section.headers : {})) {
    const at = [...path, "headers", name];
    const [credential] = credentialsOf(section);
    if (RESERVED_HEADER.test(name)) yield mistake(at, "the relay sets this header itself: remove it");
    else if (name.toLowerCase() === tenantHeader) yield mistake(at, "is also the tenant_header: keep one of the two");
    else if (PLACEHOLDER.test(String(value))) yield trap(at, `${NO_EXPANSION}, so this is sent as it is written`);
    else if (name.toLowerCase() === "authorization") {
      yield credential
        ? mistake(at, `give either this or ${credential}`)
        : trap(at, "use the authorization key, which can read the secret from a variable");
    }
  }
}

function* checkUrl(section: Section, path: Path): Iterable<Note> {
  const found = urlOf(section);
  if (!found) return;
  const { key, url } = found;
  const at = [...path, key];
  if (PLACEHOLDER.test(section[key] as string)) yield mistake(at, `${NO_EXPANSION}: write the URL out`);
  if ([...url.searchParams.keys()].some((name) => SECRET_PARAMETER.test(name))) {
    yield trap(at, "seems to hold a secret in its query; prefer authorization, which can read it from a variable");
  }
  if (url.protocol === "https:") return;
  if (section.tls_config) yield trap([...path, "tls_config"], `has no effect, because ${key} is not https`);
  const secret = section.sigv4 === undefined && (credentialsOf(section).length > 0 || key !== "url");
  if (secret && !isLoopbackUrl(url)) yield trap(at, "is not https, so credentials cross the network in the clear");
}
