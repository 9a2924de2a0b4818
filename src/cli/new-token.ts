import { randomBytes } from "node:crypto";

/** Safe in a URL and a shell. The dash makes it no variable's name, so `check` refuses one pasted under `x_env`. */
export function newToken(): string {
  return `relay-${randomBytes(32).toString("base64url")}`;
}
