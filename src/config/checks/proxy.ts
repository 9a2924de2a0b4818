import { z } from "zod";
import { mistake, type Note } from "../document/finding.ts";
import type { Path, Section } from "../document/path.ts";
import { formsGiven } from "../secret-keys.ts";
import { PLACEHOLDER } from "./secrets.ts";

/** What is wrong with a proxy's URL, if anything. It never repeats the URL, which may hold a password. */
export function proxyUrlMistake(written: string): string | undefined {
  if (!/^(https?|socks5h?):\/\//i.test(written)) return "must be a URL that starts with http://, https:// or socks5://";
  const badEscape = "must be SCHEME://HOST:PORT, with any of / ? # % in its user and password percent-encoded";
  if (/^\w+:\/\/[^/?#]*[/?#].*@/.test(written) || !z.url().safeParse(written).success) return badEscape;
  const { hostname, username, password } = new URL(written);
  try {
    decodeURIComponent(`${username}:${password}`);
  } catch {
    return badEscape;
  }
  return hostname === "" ? badEscape : undefined;
}

/** The key by which a section names a proxy of its own. */
export function proxyKeyOf(section: Section): string | undefined {
  return formsGiven(section, "proxy_url")[0] ?? (section.proxy_from_environment ? "proxy_from_environment" : undefined);
}

/** The combinations that Prometheus refuses too. */
export function* checkProxy(section: Section, path: Path): Iterable<Note> {
  const { proxy_url, no_proxy, proxy_from_environment, proxy_connect_header } = section;
  const [urlKey] = formsGiven(section, "proxy_url");
  const wrong = typeof proxy_url === "string" && !PLACEHOLDER.test(proxy_url) && proxyUrlMistake(proxy_url);
  if (wrong) yield mistake([...path, "proxy_url"], wrong);
  if (urlKey && proxy_from_environment) {
    yield mistake([...path, "proxy_from_environment"], `give either this or ${urlKey}`);
  }
  if (no_proxy && !urlKey) {
    yield mistake([...path, "no_proxy"], "needs proxy_url beside it; proxy_from_environment reads NO_PROXY instead");
  }
  if (proxy_connect_header && !proxyKeyOf(section)) {
    yield mistake([...path, "proxy_connect_header"], "needs proxy_url or proxy_from_environment beside it");
  }
}
