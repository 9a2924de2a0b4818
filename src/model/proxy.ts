// What `serve` tells the Worker about its proxies.

/** A Fetcher. Asked for `/BINDING`, it gives that route's `ProxyFailure`, or null if its latest connection was made. */
export const PROXY_FAILURES_BINDING = "telemetry-relay:proxy-failures";

export interface ProxyFailure {
  /** Completes "the proxy at HOST:PORT ...". */
  what: string;
  /** Only an operator can mend it. */
  refused: boolean;
}

/** What a proxy answers when it does not know the caller, or does not allow what it asks. Tinyproxy uses 401. */
export const PROXY_REFUSALS = [401, 403, 407];
