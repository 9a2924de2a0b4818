import { z } from "zod";
import { needsSecret, secret } from "../secret-keys.ts";
import { text } from "../values.ts";

const minVersion = z.enum(["TLS12", "TLS13"]).default("TLS12").describe("The oldest version of TLS to accept.");

const tlsSettings = z.strictObject({
  ...secret("ca", "The certificates to trust in place of the system's, in PEM."),
  ...secret("cert", "The client certificate and its chain, in PEM."),
  ...secret("key", "The client certificate's private key, in PEM."),
  server_name: text.optional().describe("The name to expect in the server's certificate. Default: the URL's host."),
  min_version: minVersion,
});

type TlsSettings = z.output<typeof tlsSettings>;

/** The Worker sees only `binding`: the name of the Fetcher that `serve` makes from the settings. */
export type TlsConfig = { binding: string } & Partial<TlsSettings>;

export const tlsConfig = tlsSettings.transform((settings): TlsConfig => ({ ...settings, binding: "" }));

export const tlsServerConfig = z
  .strictObject({
    ...secret("cert", "The relay's certificate and its chain, in PEM."),
    ...secret("key", "The certificate's private key, in PEM."),
    ...secret("client_ca", "If given, every client must show a certificate signed by one of these, in PEM."),
    min_version: minVersion,
  })
  .check(needsSecret("cert"))
  .check(needsSecret("key"));
