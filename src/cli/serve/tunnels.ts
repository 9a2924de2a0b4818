// workerd cannot use a proxy. So each route has a loopback port here, whose bytes are passed through the proxy unread.
// workerd still makes the TLS connection, and checks the server's certificate.
import { once } from "node:events";
// biome-ignore lint/plugin: this answers the Worker, and calls nothing.
import { createServer as createHttpServer } from "node:http";
import { type AddressInfo, createServer, type Server, type Socket } from "node:net";
import { pipeline } from "node:stream";
import { PROXY_FAILURES_BINDING, type ProxyFailure } from "../../model/proxy.ts";
import { formatAddress } from "./address.ts";
import type { Struct } from "./capnp.ts";
import { connectToProxy, openWay } from "./proxy-connection.ts";
import { authorizationOf, forwards, type Route } from "./proxy-routes.ts";
import * as workerd from "./workerd-structs.ts";

export interface Tunnels {
  /** workerd's services, each by the name of its binding. */
  services: Record<string, Struct>;
  close(): void;
}

/** Less than the usual `remote_timeout`, so that the failure names the proxy. */
const OPEN_TIMEOUT_MS = 20_000;

export async function openTunnels(routes: Route[]): Promise<Tunnels> {
  const servers: Server[] = [];
  const services: Tunnels["services"] = {};
  const failures = new Map<string, ProxyFailure | undefined>();
  async function listen(server: Server): Promise<string> {
    servers.push(server);
    await once(server.unref().listen(0, "127.0.0.1"), "listening");
    // With no file descriptor left one connection fails, and its request is repeated.
    server.on("error", () => {});
    return `127.0.0.1:${(server.address() as AddressInfo).port}`;
  }

  for (const route of routes) {
    const note = (failure?: ProxyFailure) => failures.set(route.binding, failure);
    const address = await listen(createServer({ noDelay: true }, (socket) => void pass(socket, route, note)));
    services[route.binding] = serviceOf(route, address);
  }
  if (routes.length > 0) {
    const asked = createHttpServer(({ url = "" }, answer) =>
      answer.end(JSON.stringify(failures.get(url.slice(1)) ?? null)),
    );
    services[PROXY_FAILURES_BINDING] = workerd.httpService(PROXY_FAILURES_BINDING, await listen(asked));
  }
  return {
    services,
    close() {
      for (const server of servers) server.close();
    },
  };
}

async function pass(inner: Socket, route: Route, note: (failure?: ProxyFailure) => void): Promise<void> {
  const outer = connectToProxy(route).setNoDelay();
  // Neither may keep `serve` from ending, and an error of either ends both.
  for (const socket of [inner, outer]) socket.unref().on("error", () => {});
  const late = () => outer.destroy(new Error(`no answer within ${OPEN_TIMEOUT_MS / 1000} s`));
  const deadline = setTimeout(late, OPEN_TIMEOUT_MS).unref();
  const failure = await openWay(outer, route);
  clearTimeout(deadline);
  note(failure);
  const end = () => {
    inner.destroy();
    outer.destroy();
  };
  if (failure) end();
  else pipeline(inner, outer, inner, end);
}

function serviceOf(route: Route, address: string): Struct {
  const { binding, proxy, server, isHttps, tls } = route;
  if (isHttps) {
    return workerd.httpsService(
      binding,
      address,
      tls?.pinned?.serverName ?? server.host,
      tls?.options ?? { trusted: [] },
    );
  }
  if (!forwards(route)) return workerd.httpService(binding, address);
  const authorization = authorizationOf(proxy);
  return workerd.forwardProxyService(binding, address, {
    Host: formatAddress(server).replace(/:80$/, ""),
    ...(authorization && { "Proxy-Authorization": authorization }),
  });
}
