import type { ApiError } from "../client/index.ts";

const CHECK_ADDRESS = "Check that the relay is running, and that --url or RELAY_URL names it.";

/** By the code of Node's error. In each of these something did listen, so asking whether the relay runs would mislead. */
const ADVICE: [code: RegExp, advice: string][] = [
  [
    /SELF_SIGNED|^UNABLE_TO_(VERIFY_LEAF_SIGNATURE|GET_ISSUER_CERT)/,
    "If the relay's certificate is from a private CA, set NODE_EXTRA_CA_CERTS to that CA's certificate file.",
  ],
  [/^ERR_TLS_CERT_ALTNAME_INVALID$/, "Give --url or RELAY_URL a host that the relay's certificate names."],
  [/^CERT_(HAS_EXPIRED|NOT_YET_VALID)$/, "Check this machine's clock, or renew the relay's certificate."],
  [
    /^(UND_ERR_SOCKET|ECONNRESET|EPIPE|ERR_SSL_.+|HPE_.+)$/,
    "The connection was cut. Check http:// or https:// in --url or RELAY_URL. A relay with tls_server_config.client_ca " +
      "also cuts it, since this command shows no certificate.",
  ],
];

/** What to do about a call that got no answer, or a redirect. */
export function adviceOnNoAnswer({ cause }: ApiError): string {
  const code = (cause as { cause?: { code?: unknown } } | undefined)?.cause?.code;
  return ADVICE.find(([pattern]) => pattern.test(String(code)))?.[1] ?? CHECK_ADDRESS;
}
