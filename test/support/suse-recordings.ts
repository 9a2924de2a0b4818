import { readFileSync } from "node:fs";

const read = (name) => readFileSync(`test/fixtures/recorded/suse/${name}`, "utf8");

export const currentExchanges = JSON.parse(read("current.json"));
export const exchanges2024 = JSON.parse(read("2024.json"));
export const verdicts = read("accepted.jsonl")
  .trim()
  .split("\n")
  .map((line) => JSON.parse(line));

/** The bodies of the reports that a real client sent and had accepted. */
export function clientReports(exchanges) {
  return exchanges
    .filter(({ request, response }) => request.path.endsWith("/report") && response.status === 200)
    .map(({ request }) => request.body);
}

/**
 * Sends the recorded POSTs in order and returns each with its answer. The recordings hide tokens, so a report bears the
 * latest one issued, except where its note says that it was stale.
 */
export async function replay(origin, exchanges, staleToken = (tokens) => tokens.at(-2)) {
  const tokens = [];
  const results = [];
  for (const { note, request, response } of exchanges.filter(({ request }) => request.method === "POST")) {
    const { "content-length": _, ...headers } = request.headers;
    if (headers.authorization) {
      headers.authorization = `Bearer ${note.includes("the stale token") ? staleToken(tokens) : tokens.at(-1)}`;
    }
    const answer = await fetch(origin + request.path, { method: "POST", headers, body: request.body });
    const body = await answer.json();
    if (body.authToken) tokens.push(body.authToken);
    results.push({ note, recorded: response, status: answer.status, headers: answer.headers, body });
  }
  return results;
}
