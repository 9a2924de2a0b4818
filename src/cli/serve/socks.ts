// The client's side of RFC 1928 and RFC 1929. As in Go, the proxy looks the server's name up.
import { on } from "node:events";
import { isIP, type Socket } from "node:net";
import type { ProxyFailure } from "../../model/proxy.ts";
import { type Address, formatAddress } from "./address.ts";
import type { Route } from "./proxy-routes.ts";

const VERSION = 5;
const LOGIN_VERSION = 1;
const METHOD = { none: 0, password: 2 };
const CONNECT = 1;
const ADDRESS = { ipv4: 1, name: 3, ipv6: 4 };
const NOT_ALLOWED = 2;

export async function askSocks(socket: Socket, { proxy, server }: Route): Promise<ProxyFailure | undefined> {
  const { login } = proxy;
  const methods = login ? [METHOD.none, METHOD.password] : [METHOD.none];
  socket.write(Buffer.from([VERSION, methods.length, ...methods]));
  const [version, method = -1] = await read(socket, 2);
  if (version !== VERSION) return { what: "does not speak SOCKS5: try http:// in proxy_url", refused: false };
  if (!methods.includes(method)) return { what: "wants a user and password", refused: true };
  if (login && method === METHOD.password) {
    socket.write(Buffer.from([LOGIN_VERSION, ...counted(login.username), ...counted(login.password)]));
    if ((await read(socket, 2))[1] !== 0) return { what: "refused the user and password", refused: true };
  }

  socket.write(Buffer.from([VERSION, CONNECT, 0, ...bytesOf(server), server.port >> 8, server.port & 0xff]));
  const [, reply, , type, first = 0] = await read(socket, 5);
  if (reply === NOT_ALLOWED) return { what: `does not allow a connection to ${formatAddress(server)}`, refused: true };
  if (reply !== 0) return { what: `could not connect to ${formatAddress(server)} (reply ${reply})`, refused: false };
  // The rest of the proxy's own address, and its port.
  await read(socket, (type === ADDRESS.name ? first : type === ADDRESS.ipv4 ? 3 : 15) + 2);
  return undefined;
}

const counted = (text: string) => [Buffer.byteLength(text), ...Buffer.from(text)];

function bytesOf({ host }: Address): number[] {
  if (isIP(host) === 0) return [ADDRESS.name, ...counted(host)];
  if (isIP(host) === 4) return [ADDRESS.ipv4, ...host.split(".").map(Number)];
  const [head = "", tail = ""] = host
    .split("::")
    .map((part) => part.replace(/(\w+):?/g, (_, hex) => hex.padStart(4, "0")));
  return [ADDRESS.ipv6, ...Buffer.from(head + tail.padStart(32 - head.length, "0"), "hex")];
}

async function read(socket: Socket, length: number): Promise<Buffer> {
  let bytes: Buffer | null = socket.read(length);
  const closed = () => socket.destroy(Object.assign(new Error("closed"), { code: "ECONNRESET" }));
  socket.once("end", closed);
  if (!bytes) {
    for await (const _ of on(socket, "readable")) {
      bytes = socket.read(length);
      if (bytes?.length === length) break;
    }
  }
  socket.off("end", closed);
  return bytes as Buffer;
}
