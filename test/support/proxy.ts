import { once } from "node:events";
import { createServer, request } from "node:http";
import { createServer as createHttpsServer } from "node:https";
import { connect, createServer as createTcpServer } from "node:net";
import { afterAll } from "vitest";

const closers = [];
afterAll(() => {
  for (const close of closers.splice(0)) close();
});

/** Gives the port. The server ends with the test file. */
export async function listenOnLoopback(server) {
  const sockets = new Set();
  server.on("connection", (socket) => sockets.add(socket.on("error", () => {})));
  closers.push(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return server.address().port;
}

function join(client, port, greeting, seen = []) {
  const server = connect(port, "127.0.0.1", () => {
    client.write(greeting);
    client.on("data", (bytes) => seen.push(bytes));
    client.pipe(server).pipe(client);
  });
  server.on("error", () => client.destroy());
  client.on("close", () => server.destroy());
}

/**
 * A forward proxy to which every name means this machine, so a request for `x.test` arrives only by way of it. It records
 * `{method, target, headers}`, and the bytes that it tunnels. `refuse` may give a status with which to answer by itself.
 */
export async function startProxy(pem?) {
  const proxy = { url: "", address: "", requests: [], tunnelled: [], refuse: (_) => undefined };
  const refusalOf = ({ method, url, headers }) => {
    proxy.requests.push({ method, target: url, headers });
    return proxy.refuse(proxy.requests.at(-1));
  };
  const forward = (incoming, response) => {
    const status = refusalOf(incoming);
    if (status) return response.writeHead(status, { "content-type": "text/html" }).end("<html>No.</html>");
    const { port, pathname, search } = new URL(incoming.url);
    const { "proxy-authorization": _, ...headers } = incoming.headers;
    const onward = request({ host: "127.0.0.1", port, path: pathname + search, method: incoming.method, headers });
    onward.on("response", (answer) => answer.pipe(response.writeHead(answer.statusCode, answer.headers)));
    incoming.pipe(onward.on("error", () => response.destroy()));
  };
  const server = pem ? createHttpsServer(pem, forward) : createServer(forward);
  server.on("connect", (incoming, client) => {
    const status = refusalOf(incoming);
    if (status) client.end(`HTTP/1.1 ${status} Not for ${incoming.headers["proxy-authorization"]}\r\n\r\n`);
    else join(client, incoming.url.split(":").at(-1), "HTTP/1.0 200 Connection established\r\n\r\n", proxy.tunnelled);
  });
  proxy.address = `127.0.0.1:${await listenOnLoopback(server)}`;
  proxy.url = `${pem ? "https" : "http"}://${proxy.address}`;
  return proxy;
}

/** A SOCKS5 proxy that wants this user and password, and takes only names, each of which means this machine. */
export async function startSocks(login) {
  const names = [];
  const server = createTcpServer(async (client) => {
    const next = () => new Promise((resolve) => client.once("data", resolve));
    if (!(await next()).subarray(2).includes(2)) return client.end(Buffer.from([5, 0xff]));
    client.write(Buffer.from([5, 2]));
    const given = await next();
    const [user, password] = [given.subarray(2, 2 + given[1]), given.subarray(3 + given[1])];
    if (`${user}:${password}` !== login) return client.end(Buffer.from([1, 1]));
    client.write(Buffer.from([1, 0]));
    const asked = await next();
    names.push(asked.subarray(5, 5 + asked[4]).toString());
    join(client, asked.readUInt16BE(5 + asked[4]), Buffer.from([5, 0, 0, 1, 0, 0, 0, 0, 0, 0]));
  });
  return { address: `127.0.0.1:${await listenOnLoopback(server)}`, names };
}

/** An HTTPS server that takes everything, and records the path, headers and client certificate's name of each request. */
export async function startHttps(options) {
  const requests = [];
  const server = createHttpsServer(options, (incoming, response) => {
    const { url: path, headers, socket } = incoming;
    requests.push({ path, headers, caller: socket.getPeerCertificate().subject?.CN });
    incoming.resume().on("end", () => response.writeHead(204).end());
  });
  return { port: await listenOnLoopback(server), requests };
}
