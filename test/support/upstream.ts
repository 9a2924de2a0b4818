import { once } from "node:events";
import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";
import { afterAll } from "vitest";

const servers = [];

/** Takes everything, and says so in the way that a 2.0 receiver must. */
export function accepting() {
  return { status: 204, headers: { "X-Prometheus-Remote-Write-Samples-Written": "1" } };
}

/** What the relay sends after a refusal, to learn whether that was about the data. */
export const isEmptyRequest = (body) => body.length <= 4;

/** Answers 400, with the words that `reasonOf` gives, to every request that has data. */
export const refusingData = (reasonOf) => (request) =>
  isEmptyRequest(request.body) ? accepting() : { status: 400, body: reasonOf(request) };

/**
 * An HTTP server on loopback that records each request as `{method, path, headers, body, status}`. `answer`, which a
 * test may replace, gives `{status, headers, body}` for a request, or "reset", or a promise of either.
 */
export async function startUpstream(answer = accepting) {
  const upstream = {
    url: "",
    requests: [],
    answer,
    /** The requests that got a 2xx. */
    accepted: () => upstream.requests.filter(({ status }) => status >= 200 && status < 300),
  };
  const server = createServer(async (incoming, response) => {
    const body = await buffer(incoming).catch(() => undefined);
    if (!body) return;
    const request = { method: incoming.method, path: incoming.url, headers: incoming.headers, body, status: 0 };
    upstream.requests.push(request);
    const reply = await upstream.answer(request);
    if (reply === "reset") return void response.destroy();
    request.status = reply.status;
    response.writeHead(reply.status, reply.headers).end(reply.body);
  });
  servers.push(server);
  await once(server.listen(0, "127.0.0.1"), "listening");
  upstream.url = `http://127.0.0.1:${server.address().port}`;
  return upstream;
}

afterAll(() => {
  for (const server of servers.splice(0)) server.close().closeAllConnections();
});
