import type { Caller } from "../api/operators.ts";
import type { RelayError } from "../model/error.ts";
import type { Relay } from "../runtime/relay.ts";

export interface Call {
  relay: Relay;
  request: Request;
  url: URL;
  /** The `:name` parts of the path, decoded. */
  params: Record<string, string>;
  /** On an admin or read route. */
  caller?: Caller;
  /** Runs once the handler has answered or thrown. */
  onDone(release: () => void): void;
}

/**
 * The router enforces `admin` and `read` (the admin token or the read token). On a `sender` route the handler's first
 * stage authenticates, because each protocol has its own credentials.
 */
export type Access = "open" | "sender" | "read" | "admin";

export interface Route {
  method: "GET" | "HEAD" | "POST" | "PUT" | "PATCH" | "DELETE";
  paths: readonly string[];
  access: Access;
  handle(call: Call): Response | Promise<Response>;
  /** How this route's protocol words a refusal. The default is plain text. */
  renderError?(error: RelayError, call: Call): Response;
}
