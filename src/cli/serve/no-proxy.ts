import { BlockList, isIP } from "node:net";
import { domainToASCII } from "node:url";
import { type Address, isLoopback } from "./address.ts";

/** Whether a `no_proxy` list exempts a server, by the rules of Go and so of Prometheus. No name is looked up. */
export function isExempt(list: string, server: Address): boolean {
  return isLoopback(server.host) || list.split(",").some((entry) => matches(entry.trim().toLowerCase(), server));
}

function matches(entry: string, { host, port }: Address): boolean {
  if (entry === "*") return true;
  const [, network, bits] = /^(.+)\/(\d+)$/.exec(entry) ?? [];
  if (network) return isInRange(host, network, Number(bits));
  const [, bracketed, plain, onlyPort] = /^(?:\[(.+)\]|([^:]+))(?::(\d+))?$/.exec(entry) ?? [];
  if (onlyPort && Number(onlyPort) !== port) return false;
  const name = bracketed ?? plain ?? entry;
  if (isIP(name) || isIP(host)) return isInRange(host, name);
  const [, onlyBelow, written = ""] = /^(\*?\.)?(.*)$/s.exec(name) ?? [];
  const domain = domainToASCII(written);
  return domain !== "" && (host.endsWith(`.${domain}`) || (!onlyBelow && host === domain));
}

function isInRange(host: string, network: string, bits?: number): boolean {
  const version = isIP(host);
  const [family, allBits] = version === 4 ? (["ipv4", 32] as const) : (["ipv6", 128] as const);
  if (version === 0 || isIP(network) !== version || (bits ?? 0) > allBits) return false;
  const range = new BlockList();
  range.addSubnet(network, bits ?? allBits, family);
  return range.check(host, family);
}
