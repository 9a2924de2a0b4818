import { createHash } from "node:crypto";
import { beforeAll, beforeEach, describe, expect, test } from "vitest";
import { labelsAt, sampleOf, write } from "../support/metrics.ts";
import { startRelay } from "../support/relay.ts";
import { FORMATS } from "../support/remote-write.ts";
import { startUpstream } from "../support/upstream.ts";

const tokenOf = (name) => `the-token-of-tenant-${name}`;
const hashOf = (token) => createHash("sha256").update(token).digest("hex");
const basic = (user, password) => ({ authorization: `Basic ${Buffer.from(`${user}:${password}`).toString("base64")}` });

// Each of these would let a sender choose `site`, if forced labels were not set again.
const UNDOING_RULES = [
  { action: "labelmap", regex: "as_(.+)" },
  { source_labels: ["set"], regex: "(.+)=(.*)", target_label: "$1", replacement: "$2" },
  { action: "labeldrop", regex: "as_.+|set" },
];

let relay;
let upstream;

beforeAll(async () => {
  upstream = await startUpstream();
  const many = Array.from({ length: 10_000 }, (_, n) => ({ name: `site-${n}`, token_sha256: hashOf(tokenOf(n)) }));
  const tenants = [
    { name: "north", token: [tokenOf("north"), tokenOf("north-next"), tokenOf("nörd")], labels: { site: "north" } },
    { name: "south", token_env: "SOUTH_TOKEN", labels: { site: "south" }, write_relabel_configs: UNDOING_RULES },
    ...many,
  ];
  const destination = { url: `${upstream.url}/write`, mode: "proxy", tenant_header: "X-Scope-OrgID" };
  relay = await startRelay({
    config: { tenants, remote_write: [{ ...destination, write_relabel_configs: UNDOING_RULES }] },
    env: { SOUTH_TOKEN: tokenOf("south") },
  });
});
beforeEach(() => {
  upstream.requests.length = 0;
});

const up = sampleOf("up");
const tenantsSeen = () => upstream.requests.map(({ headers }) => headers["x-scope-orgid"]);

test.for([
  ["a bearer token", { token: tokenOf("north") }, "north"],
  ["the second token of a rotation", { token: tokenOf("north-next") }, "north"],
  ["a token from the environment", { token: tokenOf("south") }, "south"],
  ["a token known by its hash, the last of 10,000", { token: tokenOf(9999) }, "site-9999"],
  ["the Basic password, whatever the user", { headers: basic("south", tokenOf("north")) }, "north"],
  ["a Basic password in UTF-8", { headers: basic("", tokenOf("nörd")) }, "north"],
  ["a scheme in lower case", { headers: { authorization: `bearer ${tokenOf("north")}` } }, "north"],
])("knows a tenant by %s", async ([, credentials, tenant]) => {
  expect((await write(relay, [up], credentials)).status).toBe(204);
  expect(tenantsSeen()).toEqual([tenant]);
});

test.for([
  ["no credentials", {}],
  ["a token cut short", { token: tokenOf("north").slice(0, -1) }],
  ["a token's hash", { token: hashOf(tokenOf(1)) }],
  ["a token as the Basic user", { headers: basic(tokenOf("north"), "") }],
  ["Basic credentials that are not base64", { headers: { authorization: "Basic %%%" } }],
  ["a tenant's name in a header", { headers: { "x-scope-orgid": "north" } }],
])("refuses %s", async ([, credentials]) => {
  const answer = await write(relay, [up], credentials);
  expect([answer.status, answer.headers.get("www-authenticate")]).toEqual([401, 'Bearer realm="telemetry-relay"']);
  expect(answer.text).not.toContain("the-token-of");
  expect(upstream.requests).toEqual([]);
});

test.for([basic(tokenOf("north"), ""), { authorization: tokenOf("north") }, { authorization: `Token ${tokenOf(1)}` }])(
  "says where a token belongs when a good one is misplaced, as in %j",
  async (headers) => {
    expect((await write(relay, [up], { headers })).text).toMatch(/holds no token: .*Bearer TOKEN.*Basic password/);
  },
);

describe.for(FORMATS)("in %s", (format) => {
  test.for([
    ["north", "south"],
    ["south", "north"],
  ])("%s cannot write as %s by a label, a rule or a header", async ([tenant, other]) => {
    const attempts = [{ site: other }, { site: "" }, { as_site: other }, { set: `site=${other}` }, { set: "site=" }];
    const headers = { "x-scope-orgid": other, "thanos-tenant": other, cookie: "session=1" };
    const series = attempts.map((labels, index) => sampleOf(`try_${index}`, labels));
    expect((await write(relay, series, { token: tokenOf(tenant), format, headers })).status).toBe(204);

    expect(labelsAt(upstream)).toEqual(attempts.map((_, index) => ({ __name__: `try_${index}`, site: tenant })));
    expect(tenantsSeen()).toEqual([tenant]);
    expect(JSON.stringify(upstream.requests[0].headers)).not.toMatch(new RegExp(`${other}|the-token-of|session`));
  });
});
