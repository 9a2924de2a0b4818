import { RelayError } from "../../model/error.ts";

const LOOPBACK_HOST = /^(localhost|127(\.\d{1,3}){3}|\[::1\])$/;

/** With no configuration nothing asks for a token, so a web page in the operator's browser must not get through. */
export function refuseForeignCaller(request: Request, url: URL): void {
  const origin = request.headers.get("origin");
  if (LOOPBACK_HOST.test(url.hostname) && (origin === null || origin === url.origin)) return;
  throw new RelayError(
    "forbidden",
    "with no configuration the relay refuses a foreign Host or Origin: use 127.0.0.1, or start it with --config",
  );
}
