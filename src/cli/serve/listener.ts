import { spawn } from "node:child_process";
import { CommandError, EXIT } from "../exit.ts";
import { type Address, formatAddress } from "./address.ts";

/**
 * A listening socket that this process holds and never accepts from. Each workerd inherits it in turn, so during a
 * reload new connections wait in the kernel's queue and none is refused.
 */
export interface Listener {
  address: Address;
  socket: { fd: number; close(): void };
}

// Node accepts on any socket that it listens on itself. So a child listens, passes the bare handle back, and leaves.
const OPEN_SOCKET = `
const server = require("node:net").createServer();
server.on("error", ({ code }) => process.send({ code }, () => process.exit()));
server.listen({ ...JSON.parse(process.argv[1]), backlog: 4096 }, () =>
  process.send({ port: server.address().port }, server._handle, () => process.exit()));`;

export function listen(address: Address): Promise<Listener> {
  const child = spawn(process.execPath, ["--input-type=commonjs", "-e", OPEN_SOCKET, JSON.stringify(address)], {
    stdio: ["ignore", "ignore", "inherit", "ipc"],
  });
  return new Promise((resolve, reject) => {
    let listener: Listener | undefined;
    let code = "no answer";
    child.on("message", (answer: { port: number; code: string }, socket: unknown) => {
      if (socket) listener = { address: { ...address, port: answer.port }, socket: socket as Listener["socket"] };
      else code = answer.code;
    });
    child.on("error", reject);
    child.on("close", () => (listener ? resolve(listener) : reject(cannotListen(address, code))));
  });
}

function cannotListen(address: Address, code: string): CommandError {
  const another = formatAddress({ ...address, port: address.port < 1024 ? 8787 : (address.port % 65_535) + 1 });
  const causes: Record<string, string> = {
    EADDRINUSE: `the port is in use. Stop the program that has it, or choose another: --listen ${another}`,
    EACCES: `this user may not use that port. Choose one above 1023: --listen ${another}`,
    EADDRNOTAVAIL: "this machine has no such address. Use one of its own, or 0.0.0.0 for all of them",
    ENOTFOUND: "that host name is not known",
  };
  return new CommandError(`cannot listen on ${formatAddress(address)}: ${causes[code] ?? code}`, EXIT.failed);
}
