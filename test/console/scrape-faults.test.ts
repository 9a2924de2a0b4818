import { expect, it } from "vitest";
import { scrapeFaults } from "../../src/console/state/scrape-faults.ts";
import { exchangeFailure } from "../../src/receivers/scrape/failure.ts";

const url = "http://node-1:9100/metrics";
const failure = (peer, status) => exchangeFailure(peer, { status, reason: "no" }).message;
const faultOf = (last) => scrapeFaults([{ name: "node", url, intervalMs: 30_000, health: "down", ...last }])[0];

it.each([0, 403])("points to the source when that fails with status %i", (status) => {
  expect(faultOf({ lastError: failure("the source", status) }).fix).toContain(`can reach ${url}`);
});

it.each([
  ["the server's /upload", 429],
  ["the server's /authorize", 0],
])("points to the Telemeter server when %s fails", (peer, status) => {
  const { fix } = faultOf({ lastError: failure(peer, status) });
  expect(fix).toContain("the job's `telemeter`");
  expect(fix).not.toContain(url);
});

it.each([
  { lastError: "cannot read the page: line 3: expected a value" },
  { lastError: "the page is over 8 MiB: narrow `match`, or raise body_size_limit" },
  { lastError: "2 series refused as new. All other series were taken.", samples: 10 },
])("does not doubt the way to a source that answered: $lastError", (last) => {
  expect(faultOf(last).fix).not.toContain("can reach");
});
