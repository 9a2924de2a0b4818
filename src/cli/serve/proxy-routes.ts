import { urlsOf } from "../../config/checks/clients.ts";
import { proxyKeyOf, proxyUrlMistake } from "../../config/checks/proxy.ts";
import { formatPath, type Section } from "../../config/document/path.ts";
import { azureIssuer, stsUrl } from "../../config/issuer-urls.ts";
import type { AzureAdConfig, Sigv4Config } from "../../config/sections/http-client.ts";
import { type ProxyRoute, proxyKeys } from "../../config/sections/proxy.ts";
import type { TlsConfig } from "../../config/sections/tls.ts";
import { type FoundSection, sectionsOf } from "../../config/sections-of.ts";
import { messageOf } from "../../model/error.ts";
import { type Address, formatAddress } from "./address.ts";
import { isExempt } from "./no-proxy.ts";
import type { Complain, Settings } from "./settings.ts";
import type { TlsClient } from "./tls.ts";

export interface ProxyServer {
  scheme: "http" | "https" | "socks5";
  address: Address;
  login?: { username: string; password: string };
  connectHeaders: Record<string, string | string[]>;
}

/** What `serve` needs to lead workerd to one origin through a proxy. */
export interface Route {
  binding: string;
  proxy: ProxyServer;
  server: Address;
  isHttps: boolean;
  /** The section's `tls_config`. */
  tls?: TlsClient;
}

interface ProxySection {
  proxy_url?: string;
  no_proxy?: string;
  proxy_connect_header?: ProxyServer["connectHeaders"];
}

const PORTS: Record<string, number> = { "http:": 80, "https:": 443 };
const SOCKS_PORT = 1080;
/** A shorter value of a header is no key, and blanking it would blot out ordinary words. */
const SHORTEST_KEY = 8;

/** Every URL that the relay asks is known from the configuration, so each one's way is settled here, once. */
export function takeProxies(settings: Settings, complain: Complain): void {
  const sections = [...sectionsOf(settings.config)];
  const byPath = new Map(sections.map((found) => [formatPath(found.path), found]));
  const known = new Map<string, ProxyRoute>();
  for (const found of sections) {
    if (found.path[0] === "tenants") continue;
    // The section itself, and then those around it.
    const chain = found.path.flatMap((_, up, path) => byPath.get(formatPath(path.slice(0, path.length - up))) ?? []);
    const owner = chain.find(({ section }) => proxyKeyOf(section));
    const urls = owner ? urlsAskedBy(found) : [];
    if (!owner || urls.length === 0) continue;
    const routes: Record<string, ProxyRoute> = {};
    try {
      for (const url of urls) {
        const proxy = proxyFor(url, owner.section);
        if (!proxy) continue;
        const route = {
          proxy,
          server: addressOf(url),
          isHttps: url.protocol === "https:",
          tls: tlsOf(chain, settings),
        };
        const key = JSON.stringify(route);
        routes[url.origin] = known.get(key) ?? addRoute(route, settings);
        known.set(key, routes[url.origin] as ProxyRoute);
      }
    } catch (error) {
      complain([...owner.path, proxyKeyOf(owner.section) ?? ""], messageOf(error));
    }
    found.section.proxy_routes = routes;
  }
  for (const { section } of sections) for (const key of Object.keys(proxyKeys)) delete section[key];
}

function urlsAskedBy({ section, path }: FoundSection): URL[] {
  if (path.at(-1) === "sigv4") return [new URL(stsUrl(section as Section & Sigv4Config))];
  if (path.at(-1) === "azuread") return [new URL(azureIssuer(section as Section & AzureAdConfig).url)];
  return urlsOf(section).map(({ url }) => url);
}

/** A backend or a standby, which has all of a client's keys, has its destination's `tls_config` unless it gives one. */
function tlsOf([own, outer]: FoundSection[], { tlsClients }: Settings): TlsClient | undefined {
  const tls = own?.section.tls_config ?? (own?.keys.basic_auth && outer?.section.tls_config);
  return tlsClients.find(({ binding }) => binding === (tls as TlsConfig | undefined)?.binding);
}

function proxyFor(url: URL, section: Section): ProxyServer | undefined {
  const { proxy_url, no_proxy, proxy_connect_header = {} } = section as ProxySection;
  if (proxy_url !== undefined) {
    const proxy = parseProxy(proxy_url, proxy_connect_header);
    return no_proxy && isExempt(no_proxy, addressOf(url)) ? undefined : proxy;
  }
  const name = url.protocol === "https:" ? "HTTPS_PROXY" : "HTTP_PROXY";
  const written = variable(name);
  if (written === "" || isExempt(variable("NO_PROXY"), addressOf(url))) return undefined;
  return parseProxy(written.includes("://") ? written : `http://${written}`, proxy_connect_header, `${name} `);
}

const variable = (name: string) => (process.env[name] || process.env[name.toLowerCase()] || "").trim();

function parseProxy(written: string, connectHeaders: ProxyServer["connectHeaders"], subject = ""): ProxyServer {
  const wrong = proxyUrlMistake(written);
  if (wrong) throw new Error(subject + wrong);
  const url = new URL(written);
  const [username, password] = [decodeURIComponent(url.username), decodeURIComponent(url.password)];
  return {
    scheme: url.protocol.replace(/h?:$/, "") as ProxyServer["scheme"],
    address: addressOf(url),
    login: username || password ? { username, password } : undefined,
    connectHeaders,
  };
}

function addressOf({ protocol, hostname, port }: URL): Address {
  return { host: hostname.replace(/^\[|\]$/g, ""), port: Number(port) || (PORTS[protocol] ?? SOCKS_PORT) };
}

function addRoute(route: Omit<Route, "binding">, { proxyRoutes, variables }: Settings): ProxyRoute {
  const binding = `telemetry-relay:proxy-${proxyRoutes.length}`;
  proxyRoutes.push({ binding, ...route });
  const { address, login, connectHeaders } = route.proxy;
  const headerValues = [authorizationOf(route.proxy) ?? [], ...Object.values(connectHeaders)].flat();
  const keys = headerValues.map((value) => value.trim().split(" ").at(-1) ?? "");
  const secrets = [login?.password, ...keys.filter(({ length }) => length >= SHORTEST_KEY)];
  const secret_env = secrets.flatMap((secret, index) => {
    if (!secret?.trim()) return [];
    variables[`${binding}#${index}`] = secret;
    return `${binding}#${index}`;
  });
  return { binding, proxy: formatAddress(address), forwards: forwards(route), secret_env };
}

/** An HTTP proxy is given a plain request whole. Most allow `CONNECT` only to the ports of HTTPS. */
export function forwards({ proxy, isHttps }: Pick<Route, "proxy" | "isHttps">): boolean {
  return !isHttps && proxy.scheme !== "socks5";
}

export function authorizationOf({ login }: ProxyServer): string | undefined {
  return login && `Basic ${Buffer.from(`${login.username}:${login.password}`).toString("base64")}`;
}
