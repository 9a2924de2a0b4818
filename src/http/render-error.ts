import type { RelayError } from "../model/error.ts";

export function textError(error: RelayError): Response {
  return new Response(`${error.message}\n`, {
    status: error.status,
    headers: { ...error.headers, "content-type": "text/plain; charset=utf-8", "x-content-type-options": "nosniff" },
  });
}

export function jsonError(error: RelayError): Response {
  return Response.json({ error: error.message }, { status: error.status, headers: error.headers });
}
