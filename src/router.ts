import type { Relay } from "./runtime/relay.ts";

export function route(_relay: Relay, _request: Request): Response {
  return Response.json({ alive: true });
}
