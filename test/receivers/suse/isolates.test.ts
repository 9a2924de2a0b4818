import { beforeAll, expect, test } from "vitest";
import { freePort } from "../../../scripts/rig/ports.ts";
import { buildReport } from "../../../scripts/rig/suse-report.ts";
import { createClient } from "../../../src/client/index.ts";
import { advanceClock, cliWithClock } from "../../support/clock.ts";
import { refusalOf, registerClient, startSuseRelay, startSuseUpstream, tokenOf } from "../../support/suse.ts";

let server;
let suse;
let isolates;
let otherUrl;
beforeAll(async () => {
  server = await startSuseUpstream();
  const port = await freePort();
  suse = await startSuseRelay(
    { upstream: { url: server.url, mode: "proxy" } },
    { home: "miniflare", isolatePorts: [port], cli: cliWithClock() },
  );
  otherUrl = `http://127.0.0.1:${port}`;
  isolates = [suse.plant, createClient({ url: otherUrl, token: tokenOf("plant") })];
});

const reportAt = (isolate, { id, token }) => isolate.report({ body: buildReport(), registrationId: id }, { token });

test("isolates take each other's tokens, and share one registration and one token upstream", async () => {
  const clients = await Promise.all(isolates.map((isolate) => registerClient(isolate)));
  const fromAll = () => Promise.all(isolates.flatMap((isolate) => clients.map((client) => reportAt(isolate, client))));
  await fromAll();
  server.expireTokens();
  await fromAll();
  expect(clients.map(({ id }) => id).sort()).toEqual(["1", "2"]);
  expect(server.requests.map(({ route }) => route).filter((route) => route !== "report")).toEqual([
    "register",
    "authenticate",
  ]);
  expect(server.bundles).toHaveLength(8);
});

test("a revocation reaches an isolate that did not make it within a minute", async () => {
  const client = await registerClient(suse.plant);
  await reportAt(isolates[1], client);
  await suse.admin.revokeClient({ id: client.id });
  await advanceClock({ url: otherUrl }, 30_000);
  expect(await refusalOf(reportAt(isolates[1], client))).toMatchObject({ status: 401, scope: "register" });
});
