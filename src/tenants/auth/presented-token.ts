import { fromBase64 } from "../../model/bytes.ts";

/** The bearer token, or the password of Basic credentials. Credentials that cannot be read give "", which nothing matches. */
export function presentedToken(request: Request): string | undefined {
  const header = request.headers.get("authorization");
  if (!header) return undefined;
  const [, scheme = "", credentials = ""] = /^(\S+)\s+(.*)$/.exec(header) ?? [];
  switch (scheme.toLowerCase()) {
    case "bearer":
      return credentials;
    case "basic":
      return basicPassword(credentials);
    default:
      return "";
  }
}

function basicPassword(encoded: string): string {
  const pair = fromBase64(encoded);
  return pair.includes(":") ? pair.slice(pair.indexOf(":") + 1) : "";
}
