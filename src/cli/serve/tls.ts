import { createPrivateKey, X509Certificate } from "node:crypto";
import { urlsOf } from "../../config/checks/clients.ts";
import type { Section } from "../../config/document/path.ts";
import type { TlsOptions } from "./workerd-structs.ts";

export interface TlsClient {
  binding: string;
  options: TlsOptions;
  /** Under `server_name`, where the certificate's name is not the one to connect to. */
  pinned?: { address: string; serverName: string };
}

/** A `tls_config` or `tls_server_config` whose files and variables have been read. */
interface TlsSection {
  ca?: string;
  client_ca?: string;
  cert?: string;
  key?: string;
  server_name?: string;
  min_version?: TlsOptions["minVersion"];
}

/** Throws what is wrong with the certificates or the key, which workerd would only report as a crash. */
export function tlsOptionsOf({ ca, client_ca, cert, key, min_version }: TlsSection): TlsOptions {
  const trusted = client_ca ?? ca;
  return {
    keypair: cert && key ? checkedKeypair(cert, key) : undefined,
    trusted: trusted ? certificatesIn(trusted, client_ca ? "client_ca" : "ca").map(String) : [],
    requireClientCert: client_ca !== undefined,
    minVersion: min_version,
  };
}

/** `owner` is the section that holds `tls` and the URL that it applies to. */
export function tlsClientOf(binding: string, tls: TlsSection, owner: Section): TlsClient {
  const options = tlsOptionsOf(tls);
  const url = urlsOf(owner)[0]?.url;
  if (!tls.server_name || url?.protocol !== "https:") return { binding, options };
  return { binding, options, pinned: { address: `${url.hostname}:${url.port || 443}`, serverName: tls.server_name } };
}

function certificatesIn(pem: string, key: string): [X509Certificate, ...X509Certificate[]] {
  const blocks = pem.match(/-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g) ?? [];
  try {
    const [first = "", ...rest] = blocks;
    return [new X509Certificate(first), ...rest.map((block) => new X509Certificate(block))];
  } catch {
    throw new Error(`${key} is not a certificate in PEM, which starts with -----BEGIN CERTIFICATE-----`);
  }
}

function checkedKeypair(cert: string, key: string): { cert: string; key: string } {
  const chain = certificatesIn(cert, "cert");
  const privateKey = privateKeyIn(key);
  if (!chain[0].checkPrivateKey(privateKey)) throw new Error("key is not the private key of cert");
  return { cert: chain.join(""), key: privateKey.export({ type: "pkcs8", format: "pem" }).toString() };
}

function privateKeyIn(pem: string) {
  try {
    // An empty passphrase keeps OpenSSL from asking for one on the terminal.
    return createPrivateKey({ key: pem, passphrase: "" });
  } catch {
    throw new Error("key is not an unencrypted private key in PEM");
  }
}
