import { VERSION } from "../../model/version.ts";
import { type Address, formatAddress } from "./address.ts";
import type { Cluster } from "./cluster.ts";
import type { Settings } from "./settings.ts";

const LOOPBACK_BY_WILDCARD: Record<string, string> = { "0.0.0.0": "127.0.0.1", "::": "::1" };

/** Where the relay listens and what to try next. */
export function welcome(
  address: Address,
  settings: Settings,
  dataPath: string,
  file: string | undefined,
  cluster?: Cluster,
): string[] {
  const scheme = settings.tlsServer ? "https" : "http";
  const url = `${scheme}://${formatAddress({ ...address, host: LOOPBACK_BY_WILDCARD[address.host] ?? address.host })}`;
  return [
    `telemetry-relay ${VERSION} is listening on ${scheme}://${formatAddress(address)}`,
    `  data           ${dataPath}`,
    ...(cluster
      ? [`  cluster        ${cluster.bucket}, as ${formatAddress(cluster.advertise ?? cluster.listen)} (experimental)`]
      : []),
    ...(file === undefined ? withoutFile(url) : withFile(url, file, settings)),
  ];
}

function withoutFile(url: string): string[] {
  return [
    "  configuration  none: open to this machine only. Add --config FILE to send data onward.",
    `  console        ${url}/`,
    "Try:",
    `  curl --data-binary 'hello_total 1' ${url}/api/v1/import/prometheus`,
    `  curl ${url}/federate`,
  ];
}

function withFile(url: string, file: string, { config }: Settings): string[] {
  const admin = config.auth.admin_token_sha256 !== undefined;
  return [
    `  configuration  ${file} (reload: kill -HUP ${process.pid})`,
    `  console        ${admin ? `${url}/` : "closed until auth has an admin_token"}`,
    "Try:",
    admin ? `  telemetry-relay status --url ${url} --token ADMIN_TOKEN` : `  curl ${url}/healthz/ready`,
  ];
}
