import { expect, test } from "vitest";
import { readSites } from "../../src/cli/tenants/sites.ts";
import { checkConfig } from "../../src/config/check.ts";
import { runCli } from "../support/cli.ts";
import { startFleet } from "../support/fleet.ts";
import { ADMIN_TOKEN, tokenOf } from "../support/suse.ts";

const { relay, admin, send, config, faults } = await startFleet();
const env = { RELAY_URL: relay.url, RELAY_ADMIN_TOKEN: ADMIN_TOKEN };
const tenants = (line, input) => runCli(["tenants", ...line.split(" ")], { env, input });

test("adds, changes, shows and removes a tenant and its tokens, with RELAY_ADMIN_TOKEN", async () => {
  const { stdout } = await tenants("add one --label a=1 --label b=2 --active-series 9");
  const [, token] = /credentials: (\S+)/.exec(stdout);
  expect(await send(token)).toBe(200);

  const changed = await tenants("set one --samples-per-second 5 --unset labels.a --json");
  expect(changed.json().settings).toEqual({ labels: { b: "2" }, limits: { active_series: 9, samples_per_second: 5 } });
  const { tokenId, token: second } = (await tenants("token add one --name spare --expires 1d --json")).json();
  await tenants(`token revoke one ${tokenId}`);
  expect(await send(second)).toBe(401);
  expect((await tenants("show one")).stdout).toMatch(/first +active[\s\S]*spare +revoked/);
  expect((await tenants("list --state refused")).stdout).toMatch(/^NAME.*\none +api +sending, refused .*\n$/);

  expect((await tenants("remove one")).code).toBe(0);
  expect(await send(token)).toBe(401);
});

test("adds a spreadsheet as Excel saves it, and can be run again", async () => {
  const saved = Buffer.from('\ufeffName\tlabels.city\tContact\r\nlisted\t\t\r\nsite-a\t"Köln, DE"\tx\r\n', "utf16le");
  const { stdout, stderr } = await tenants("add --csv - --expect-data-every 5m", saved);
  const [, token] = /^name,token,token_id\nsite-a,(.+),\w+\n$/.exec(stdout);
  expect(stderr).toMatch(/Contact[\s\S]*Added 1 tenant, and left alone 1/);
  expect(await send(token)).toBe(200);
  const { settings } = await admin.readTenant({ name: "site-a" });
  expect(settings).toEqual({ labels: { city: "Köln, DE" }, expect_data_every: "5m" });
  expect((await tenants("add --csv - --json", saved)).json()).toEqual({ items: [], existing: ["listed", "site-a"] });
});

test.for([
  'name,active_series,labels.city\na,"20,000","say ""hi"""\n',
  'Our sites;;\n\nSite;Active series;labels.city\n a ;20.000;"say ""hi"""\n;;\n',
  'name;active_series;labels.city\na;2,00E+04;say "hi"',
  'sep=,\n"name","active_series","labels.city",\na,20000,say "hi"',
])("reads %j", (text) => {
  expect(readSites(text).sites).toEqual([
    { name: "a", limits: { active_series: 20_000 }, labels: { city: 'say "hi"' } },
  ]);
});

test.for([
  ["a\nb\n", 'column "name"'],
  ["name\na\nplant 7\n", 'line 3: name: "plant 7" must be'],
  ["name,active_series\na,1\nTotal,1\n", "row of sums"],
  ["name\na\na\n", "also on line 2"],
  ["name,active_series\na,20.000\n", "line 2: limits.active_series"],
  ["name,active_series\na,20,000\n", "more cells than the header"],
  ['name,labels.a\na,"open\nb,c\n', "line 2 has a quoted cell"],
])("refuses %j with the line and the cause", ([text, words]) => {
  expect(() => readSites(text)).toThrow(words);
});

test("check and relabel know of tenant_defaults and tenant_label", async () => {
  const file = JSON.stringify({
    auth: config.auth,
    tenant_label: "site",
    tenant_defaults: { write_relabel_configs: [{ target_label: "fleet", replacement: "eu" }] },
    tenants: ["a", "b"].map((name) => ({ name, token: tokenOf(name) })),
    remote_write: [{ url: "http://127.0.0.1/api/v1/write", tenants: ["a", "b", "later"] }],
  });
  expect(checkConfig(file).findings).toMatchObject([
    { severity: "warning", message: expect.stringContaining("later") },
  ]);
  const { stdout } = await runCli(["relabel", "--rules", "-", "--tenant", "a", "--series", "up"], { input: file });
  expect(stdout).toContain('fleet="eu"');
});

test("a failed reload shows in status until one succeeds", async () => {
  expect(await relay.reload({ ...config, tenant_lable: "site" })).toBe(false);
  expect(await faults("reload_failed")).toMatchObject([{ summary: expect.stringContaining("tenant_lable") }]);
  expect(await relay.reload(config)).toBe(true);
  expect(await faults("reload_failed")).toEqual([]);
});
