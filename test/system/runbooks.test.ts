import { readdirSync, readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { parse } from "yaml";
import { REFUSALS } from "../../src/admin/status/refusals.ts";
import { manualPages } from "../support/manual.ts";
import { HOMES, startRelay } from "../support/relay.ts";

const read = (path) => readFileSync(path, "utf8");
const found = (text, pattern) => Array.from(text.matchAll(pattern), ([, match]) => match);

const alerts = parse(read("monitoring/alerts.yaml")).groups.flatMap(({ rules }) => rules);
// The API leaves the list of kinds open, so they are read from the files that make faults.
const faultSources = readdirSync("src", { recursive: true })
  .filter((path) => path.endsWith(".ts"))
  .map((path) => read(`src/${path}`))
  .filter((source) => /\bFault\b/.test(source) && source.includes("severity"))
  .join("\n");
const faultKinds = [
  ...new Set(found(faultSources, /\bkind: "(\w+)"/g)),
  ...Object.keys(REFUSALS).map((reason) => `refused_${reason}`),
];

test("no fault's kind is put together in a way that these tests do not see", () => {
  expect(found(faultSources, /\bkind: `(.*?)`/g)).toEqual([expect.stringMatching(/^refused_..reason.$/)]);
  expect(faultKinds).toEqual(expect.arrayContaining(["queue_full", "storage_damaged", "scrape_failed"]));
});

describe.each(HOMES)("under %s, with no token", async (home) => {
  const relay = await startRelay({ home, config: { auth: { admin_token: "a-token-of-the-admin" } } });
  const fetchPage = async (url) => {
    const response = await fetch(url);
    expect(response.status, String(url)).toBe(200);
    return response.text();
  };

  /** The section that a link opens. */
  async function expectRunbook(url) {
    const [, after = ""] = (await fetchPage(url)).split(`<a id="${new URL(url).hash.slice(1)}">`);
    expect(after.split(/<h[23]/)[1] ?? "", `${url} is not in docs/runbooks.md`).toMatch(/Why\..*What to do\./s);
  }

  test("every alert links to its own runbook", async () => {
    for (const { alert, annotations } of alerts) {
      expect(annotations.runbook_url, alert).toBe(`http://{{ $labels.instance }}/manual/runbooks#${alert}`);
      await expectRunbook(annotations.runbook_url.replace("{{ $labels.instance }}", new URL(relay.url).host));
    }
  });

  test("every kind of fault has a runbook", async () => {
    for (const kind of faultKinds) await expectRunbook(`${relay.url}/manual/runbooks#${kind}`);
  });

  test("no runbook is for an alert or a kind of fault that is gone", async () => {
    const covered = found(await fetchPage(`${relay.url}/manual/runbooks`), /<a id="(\w+)">/g);
    expect(covered.sort()).toEqual([...new Set([...faultKinds, ...alerts.map(({ alert }) => alert)])].sort());
  });

  test("the links from /manual reach every page, and each leads to a page and a place in it", async () => {
    const pages = new Map();
    const links = new Set([`${relay.url}/manual`]);
    for (const link of links) {
      const [address, anchor] = link.split("#");
      if (!pages.has(address)) pages.set(address, await fetchPage(address));
      if (anchor) expect(pages.get(address).includes(`id="${anchor}"`), link).toBe(true);
      for (const href of found(pages.get(address), /href="((?:\.\.|#).*?)"/g)) links.add(new URL(href, address).href);
    }
    const titles = [...pages.values()].flatMap((page) => found(page, /<title>(.*?)<\/title>/g));
    expect(titles).toEqual(expect.arrayContaining(manualPages().map((page) => found(read(page), /^# (.*)/g)[0])));
  });

  test.each(["nowhere", "constructor"])("/manual/%s is not found, and says where the pages are", async (name) => {
    const response = await fetch(`${relay.url}/manual/${name}`);
    expect([response.status, await response.text()]).toEqual([404, expect.stringContaining("/manual/ lists")]);
  });
});
