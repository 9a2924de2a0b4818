import { beforeAll, expect, test } from "vitest";
import { buildReport } from "../../../scripts/rig/suse-report.ts";
import { verifyReport } from "../../../scripts/rig/suse-verifier.ts";
import { refusalOf, startSuseRelay, suseConfig, tokenOf } from "../../support/suse.ts";

const TENANTS = Array.from({ length: 20 }, (_, index) => `site-${index}.example`);
const DATA = '{"version":1.0,"note":"\\u003cscript\\u003e"}';

let suse;
beforeAll(async () => {
  suse = await startSuseRelay({}, { config: suseConfig({}, ["plant", ...TENANTS]) });
  const special = { tags: ["rack=100%_A"], items: [{ type: "SLE-HA-Cluster", data: DATA }, {}] };
  await suse.plant.report({ body: buildReport({ bundles: [{}, special, {}] }) });
  for (const tenant of TENANTS) await suse.plant.report({ body: buildReport() }, { token: tokenOf(tenant) });
});

test.each([1, 2, 3, 100])("lists every bundle of every tenant once, in pages of %i", async (limit) => {
  const listed = await suse.staged({ limit });
  expect(listed.map(({ tenant }) => tenant)).toEqual(["plant", "plant", "plant", ...TENANTS.toSorted()]);
  expect(new Set(listed.map(({ bundleId }) => bundleId)).size).toBe(23);
});

test("searches by type, tag and id in any case, and takes the text literally", async () => {
  const [found] = await suse.staged({ search: "sle-ha" });
  expect(found).toMatchObject({
    tenant: "plant",
    senderId: "1",
    types: ["SLE-HA-Cluster", "DEMO-RIG-Info"],
    prefix: "",
  });
  for (const search of ["%", "100%_a", found.bundleId]) expect(await suse.staged({ search })).toEqual([found]);
  expect(await suse.staged({ search: "' OR 1 --" })).toEqual([]);
  expect(await suse.staged({ tenant: TENANTS[1] })).toHaveLength(1);
});

test("reads and exports a bundle with its payload unchanged", async () => {
  const [{ id, bundleId }] = await suse.staged({ search: "SLE-HA" });
  const bundle = { tags: ["rack=100%_A"], items: [{ type: "SLE-HA-Cluster", data: DATA }, { data: '{"version":1}' }] };
  expect(await suse.admin.readReport({ id })).toMatchObject({ id, bundles: [{ bundleId, ...bundle }] });
  const exported = verifyReport(Buffer.from(await suse.admin.exportReport({ id })).toString());
  expect(exported).toMatchObject({ fullyChecksummed: true, bundles: [{ id: bundleId, ...bundle }] });
});

test("reads a report of a tenant whose name has a dot", async () => {
  const [{ id }] = await suse.staged({ tenant: TENANTS[0] });
  expect(await suse.admin.readReport({ id })).toMatchObject({ tenant: TENANTS[0] });
});

test("refuses an id or a cursor that it did not give", async () => {
  for (const id of ["1", "suse~plant~0~1~99", "suse~nobody~0~1~1", "central~plant~0~1~1"]) {
    expect(await refusalOf(suse.admin.readReport({ id })), id).toMatchObject({ status: 404 });
  }
  expect(await refusalOf(suse.admin.listReports({ cursor: "x" }))).toMatchObject({ status: 400 });
  expect(await refusalOf(suse.admin.listClients({ cursor: "x" }))).toMatchObject({ status: 400 });
});
