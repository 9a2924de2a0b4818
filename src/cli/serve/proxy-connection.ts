import { once } from "node:events";
// biome-ignore lint/plugin: this asks a proxy, and not the relay.
import { type IncomingMessage, request } from "node:http";
import { connect, isIP, type Socket } from "node:net";
import { connect as connectTls, rootCertificates } from "node:tls";
import { PROXY_REFUSALS, type ProxyFailure } from "../../model/proxy.ts";
import { USER_AGENT } from "../../model/version.ts";
import { formatAddress } from "./address.ts";
import { authorizationOf, forwards, type Route } from "./proxy-routes.ts";
import { askSocks } from "./socks.ts";

const CAUSES: Record<string, string> = {
  ECONNREFUSED: "refused the connection: check proxy_url, and that the proxy is up",
  ENOTFOUND: "was not found in DNS: check proxy_url",
  ECONNRESET: "closed the connection with no answer: check the scheme and port of proxy_url",
  ERR_SSL_WRONG_VERSION_NUMBER: "does not speak TLS: try http:// in proxy_url",
};

/** As in Prometheus, the section's `tls_config` also serves for a proxy that speaks TLS. */
export function connectToProxy({ proxy, tls }: Route): Socket {
  const { host, port } = proxy.address;
  if (proxy.scheme !== "https") return connect({ host, port, autoSelectFamily: true });
  const { trusted = [], keypair } = tls?.options ?? {};
  const ca = trusted.length > 0 ? [...trusted, ...rootCertificates] : undefined;
  return connectTls({ host, port, servername: isIP(host) ? undefined : host, ca, ...keypair });
}

/** Waits until `socket` leads to where workerd's bytes belong. Gives what went wrong, if it does not. */
export async function openWay(socket: Socket, route: Route): Promise<ProxyFailure | undefined> {
  try {
    await once(socket, route.proxy.scheme === "https" ? "secureConnect" : "connect");
    if (forwards(route)) return undefined;
    return await (route.proxy.scheme === "socks5" ? askSocks : askConnect)(socket, route);
  } catch (error) {
    const { code = "", message } = error as NodeJS.ErrnoException;
    const isCertificate = /CERT|VERIFY/.test(code);
    const what = isCertificate
      ? `has a certificate that is not trusted (${message}): check proxy_url, or give its CA as tls_config.ca_file`
      : (CAUSES[code] ?? `cannot be used: ${message}`);
    return { what, refused: false };
  }
}

async function askConnect(socket: Socket, { proxy, server }: Route): Promise<ProxyFailure | undefined> {
  const path = formatAddress(server);
  const authorization = authorizationOf(proxy);
  const headers = {
    ...{ host: path, "user-agent": USER_AGENT, connection: "keep-alive" },
    ...proxy.connectHeaders,
    ...(authorization && { "proxy-authorization": authorization }),
  };
  const asked = request({ method: "CONNECT", path, headers, createConnection: () => socket }).end();
  const [{ statusCode = 0, statusMessage }] = (await once(asked, "connect")) as [IncomingMessage];
  if (statusCode >= 200 && statusCode < 300) return undefined;
  return {
    what: `answered ${statusCode} ${statusMessage} when asked for a connection to ${path}`,
    refused: PROXY_REFUSALS.includes(statusCode),
  };
}
