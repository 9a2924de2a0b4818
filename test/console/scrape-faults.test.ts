import { expect, it } from "vitest";
import { scrapeFaults } from "../../src/console/state/scrape-faults.ts";

const url = "http://node-1:9100/metrics";
const faultOf = (lastErrorCode) =>
  scrapeFaults([{ name: "node", url, intervalMs: 30_000, health: "down", lastError: "the cause", lastErrorCode }])[0];

it("points to the source when that fails", () => {
  expect(faultOf("source").fix).toContain(`can reach ${url}`);
});

it("points to the Telemeter server when that fails", () => {
  expect(faultOf("telemeter").fix).toContain("the job's `telemeter`");
  expect(faultOf("telemeter").fix).not.toContain(url);
});

it.each(["page", "series_refused", "delivery"])("does not doubt the way to a source that answered: %s", (code) => {
  expect(faultOf(code).fix).not.toContain("can reach");
});

it("shows a run that was stored with no code", () => {
  expect(faultOf(undefined)).toMatchObject({
    summary: 'The scrape "node" fails: the cause',
    fix: expect.stringContaining("Correct what the error names"),
  });
});
