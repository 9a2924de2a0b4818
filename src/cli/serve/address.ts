import { BlockList, isIPv6 } from "node:net";
import { InvalidArgumentError, Option } from "commander";
import { CommandError } from "../exit.ts";

export interface Address {
  host: string;
  port: number;
}

/** Commander's parser for `HOST:PORT`. As in Prometheus, `:PORT` means every interface. */
export function parseAddress(text: string): Address {
  const [, bracketed, plain, port] = /^(?:\[([\da-fA-F:.]+)\]|([\w.-]*)):(\d{1,5})$/.exec(text) ?? [];
  if (port === undefined || Number(port) > 65_535) {
    throw new InvalidArgumentError("It must be HOST:PORT, such as 127.0.0.1:8787, 0.0.0.0:8787 or [::1]:8787.");
  }
  return { host: bracketed ?? (plain || "0.0.0.0"), port: Number(port) };
}

export function formatAddress({ host, port }: Address): string {
  return `${isIPv6(host) ? `[${host}]` : host}:${port}`;
}

export function isLoopback(host: string): boolean {
  const loopback = new BlockList();
  loopback.addSubnet("127.0.0.0", 8);
  loopback.addAddress("::1", "ipv6");
  return host === "localhost" || loopback.check(host, isIPv6(host) ? "ipv6" : "ipv4");
}

const DEFAULT_ADDRESS = "127.0.0.1:8787";

export function listenOption(): Option {
  return new Option("--listen <host:port>", "where to listen")
    .argParser(parseAddress)
    .default(parseAddress(DEFAULT_ADDRESS), DEFAULT_ADDRESS);
}

/** For a relay with no configuration. */
export function requireLoopback(address: Address): void {
  if (isLoopback(address.host)) return;
  throw new CommandError(
    "with no configuration the relay is open to anyone, so it listens on loopback only. " +
      `To listen on ${formatAddress(address)}, add --config FILE; \`telemetry-relay init\` writes one.`,
  );
}
