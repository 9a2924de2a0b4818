const decoder = new TextDecoder();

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
  try {
    const pair = decoder.decode(Uint8Array.from(atob(encoded), (byte) => byte.charCodeAt(0)));
    return pair.includes(":") ? pair.slice(pair.indexOf(":") + 1) : "";
  } catch {
    return "";
  }
}
