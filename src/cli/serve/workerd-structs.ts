// The structs of workerd.capnp that `serve` uses. The numbers are where the Cap'n Proto compiler puts each field and
// which tag it gives each member of a union; the format's compatibility rules keep them fixed.
import type { Struct } from "./capnp.ts";

export interface TlsOptions {
  keypair?: { key: string; cert: string };
  /** PEM certificates. With none, a client trusts the system's. */
  trusted: string[];
  requireClientCert?: boolean;
  minVersion?: "TLS12" | "TLS13";
}

const TLS_VERSION = { TLS12: 4, TLS13: 5 };
const REQUIRE_CLIENT_CERTS = 0b01;
const TRUST_BROWSER_CAS = 0b10;

function tlsOptions({ keypair, trusted, requireClientCert, minVersion = "TLS12" }: TlsOptions): Struct {
  const flags = (requireClientCert ? REQUIRE_CLIENT_CERTS : 0) | (trusted.length === 0 ? TRUST_BROWSER_CAS : 0);
  return {
    data: [flags, TLS_VERSION[minVersion]],
    pointers: { 0: keypair && { pointers: { 0: keypair.key, 1: keypair.cert } }, 1: trusted },
  };
}

const designator = (service: string, entrypoint?: string): Struct => ({ pointers: { 0: service, 1: entrypoint } });

/** Modules, bindings and services are each a name and one member of a union. */
const named = (name: string, tag: number, member: Struct["pointers"][number]): Struct => ({
  data: [tag],
  pointers: { 0: name, 1: member },
});

export const scriptModule = (name: string, source: string) => named(name, 0, source);
export const textModule = (name: string, text: string) => named(name, 2, text);
export const wasmModule = (name: string, bytes: Uint8Array) => named(name, 4, bytes);

export const textBinding = (name: string, text: string) => named(name, 2, text);
export const serviceBinding = (name: string, service: string) => named(name, 7, designator(service));
export const objectBinding = (name: string, className: string) => named(name, 8, { pointers: { 0: className } });

const PREVENT_EVICTION = 0b01;
const ENABLE_SQL = 0b10;

export function sqliteNamespace(className: string, uniqueKey: string, staysOpen: boolean): Struct {
  return { data: [0, ENABLE_SQL | (staysOpen ? PREVENT_EVICTION : 0)], pointers: { 0: className, 1: uniqueKey } };
}

export interface WorkerParts {
  modules: Struct[];
  compatibilityDate: string;
  compatibilityFlags?: string[];
  bindings: Struct[];
  namespaces: Struct[];
  /** The disk service that holds the objects' databases. */
  storage?: string;
}

const LOCAL_DISK = 2;

export function workerService(name: string, parts: WorkerParts): Struct {
  const { modules, compatibilityDate, compatibilityFlags, bindings, namespaces, storage } = parts;
  return named(name, 1, {
    data: [0, storage === undefined ? 0 : LOCAL_DISK],
    pointers: { 0: modules, 1: compatibilityDate, 2: compatibilityFlags, 3: bindings, 5: namespaces, 8: storage },
  });
}

export function networkService(name: string, tls: TlsOptions): Struct {
  return named(name, 2, { pointers: { 0: ["public", "private"], 2: tlsOptions(tls) } });
}

const HTTPS = 1;

/** Sends every request to `address`, and expects a certificate for `serverName` there. */
export function httpsService(name: string, address: string, serverName: string, tls: TlsOptions): Struct {
  return named(name, 3, { data: [HTTPS], pointers: { 0: address, 2: tlsOptions(tls), 3: serverName } });
}

/** Sends every request to `address`, in the clear. */
export function httpService(name: string, address: string): Struct {
  return named(name, 3, { pointers: { 0: address } });
}

const PROXY_STYLE = 1;

/** As `httpService`, with the whole URL in the request line, and these headers. workerd then adds no `Host` itself. */
export function forwardProxyService(name: string, address: string, headers: Record<string, string>): Struct {
  const injected = Object.entries(headers).map(([header, value]) => ({ pointers: { 0: header, 1: value } }));
  return named(name, 3, { pointers: { 0: address, 1: { data: [PROXY_STYLE], pointers: { 2: injected } } } });
}

const WRITABLE = 0b1;

export function diskService(name: string, path: string): Struct {
  return named(name, 4, { data: [WRITABLE], pointers: { 0: path } });
}

/** A folder of the cluster's bucket, over HTTP. */
export function bucketService(name: string, folder: string): Struct {
  return named(name, 5, { pointers: { 0: folder } });
}

export function socket(name: string, service: string, tls: TlsOptions | undefined): Struct {
  return { data: [tls ? HTTPS : 0], pointers: { 0: name, 3: tls && tlsOptions(tls), 4: designator(service) } };
}

/** Plain HTTP to one named entrypoint, on a loopback port that the system picks. */
export function loopbackSocket(name: string, service: string, entrypoint: string): Struct {
  return { data: [0], pointers: { 0: name, 1: "127.0.0.1:0", 4: designator(service, entrypoint) } };
}

export function cluster(bucket: string, key: string, address: string, advertise: string | undefined): Struct {
  return { pointers: { 0: bucket, 2: address, 3: key, 4: advertise } };
}

export function config(services: Struct[], sockets: Struct[], v8Flags: string[], cluster?: Struct): Struct {
  return { pointers: { 0: services, 1: sockets, 2: v8Flags, 6: cluster } };
}
