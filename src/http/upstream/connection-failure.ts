import { messageOf } from "../../model/error.ts";

/** The runtime's words for a failure, and the relay's. The first match counts. */
const WORDINGS: [pattern: RegExp, wording: string][] = [
  [/failed to lookup address/, "the host's name was not found in DNS: check the URL"],
  [/invalid peer certificate: .*expired/is, "the server's certificate has expired: renew it, or correct this clock"],
  [
    /invalid peer certificate: .*not ?valid ?for ?name/is,
    "the server's certificate is for another name: correct the URL, or set tls_config.server_name",
  ],
  [/invalid peer certificate/, "the server's certificate is not trusted: give its CA as tls_config.ca_file"],
  [/TLS handshake failed: received corrupt message/, "the server does not speak TLS on that port: try http://"],
  [
    /^Network connection lost/,
    "the connection was refused, or closed with no answer: check the port, and that the server is up",
  ],
  // The runtime of `npm run dev` keeps the cause to its own log.
  [/^internal error/, "the connection failed: the host's name is not in DNS, or its certificate is not trusted"],
];

/** Why `fetch` threw, with what to do about it. */
export function connectionFailure(error: unknown): string {
  const message = messageOf(error);
  return WORDINGS.find(([pattern]) => pattern.test(message))?.[1] ?? message;
}
