import { describe, expect, it } from "vitest";
import { HOMES, startRelay } from "../support/relay.ts";

describe.each(HOMES)("under %s", async (home) => {
  const relay = await startRelay({ home, config: { auth: { admin_token: "a-token-of-the-admin" } } });

  it("serves the page and every file that it names, under a policy that allows nothing from elsewhere", async () => {
    const page = await fetch(`${relay.url}/`);
    const files = [...(await page.text()).matchAll(/(?:href|src)="(.+?)"/g)].map(([, path]) => path);
    const answers = [page, ...(await Promise.all(files.map((path) => fetch(`${relay.url}/${path}`))))];
    expect(answers.map(({ status, headers }) => `${status} ${headers.get("content-type").split(";")[0]}`)).toEqual([
      "200 text/html",
      "200 image/svg+xml",
      "200 text/css",
      "200 text/javascript",
    ]);
    for (const { headers } of answers) {
      const policy = headers.get("content-security-policy");
      expect(policy).toMatch(/default-src 'none'.*frame-ancestors 'none'/);
      const sources = policy.split("; ").flatMap((directive) => directive.split(" ").slice(1));
      expect(new Set(sources)).toEqual(new Set(["'none'", "'self'", "'script'"]));
      expect(headers.get("x-content-type-options")).toBe("nosniff");
    }
  });

  it("sends a file once, until it changes", async () => {
    const get = (tag) => fetch(`${relay.url}/console/app.js`, { headers: { "if-none-match": tag } });
    const first = await get('"of-an-earlier-release"');
    expect(first.status).toBe(200);
    expect((await get(first.headers.get("etag"))).status).toBe(304);
  });
});
