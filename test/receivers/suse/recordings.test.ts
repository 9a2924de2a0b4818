import { expect, test } from "vitest";
import { verifyReport } from "../../../scripts/rig/suse-verifier.ts";
import { until } from "../../../scripts/rig/until.ts";
import { startSuseRelay, startSuseUpstream } from "../../support/suse.ts";
import { clientReports, currentExchanges, exchanges2024, replay, verdicts } from "../../support/suse-recordings.ts";

async function start(mode) {
  const server = await startSuseUpstream();
  const upstream = { url: server.url, mode, flush: { interval: "50ms" } };
  const { relay } = await startSuseRelay({}, { config: { auth: { anonymous: true }, suse: { upstream } } });
  return { server, relay };
}

function expectAnswersAsRecorded(results) {
  for (const { note, recorded, status, headers, body } of results) {
    const expected = JSON.parse(recorded.body);
    expect(status, note).toBe(recorded.status);
    expect(headers.get("www-authenticate") ?? undefined, note).toBe(recorded.headers["www-authenticate"]);
    expect(Object.keys(body), note).toEqual(expect.arrayContaining(Object.keys(expected)));
    expect(body.registrationId ?? body.clientId, note).toBe(expected.registrationId ?? expected.clientId);
  }
}

test.each(["staged", "proxy"])(
  "answers the current client as the real server did, and relays its bundles: %s",
  async (mode) => {
    const { server, relay } = await start(mode);
    // The relay honours every token until it expires, so one that it never issued stands in for the superseded one.
    expectAnswersAsRecorded(await replay(relay.url, currentExchanges, () => "not.this.relays"));

    const sent = clientReports(currentExchanges).flatMap((report) => verifyReport(report).bundles);
    await until(() => server.bundles.length >= sent.length);
    const senders = [1, 1, 1, 1, 3];
    expect(server.bundles).toEqual(
      sent.map((bundle, index) => ({
        ...bundle,
        tags: [...bundle.tags.filter(Boolean), `RELAYED_VIA=${senders[index]}:1`],
      })),
    );
    expect(server.reports.every(({ fullyChecksummed }) => fullyChecksummed)).toBe(true);
  },
);

test("answers the 2024 client in its dialect, and relays its bundles in the current one under one UUID", async () => {
  const { server, relay } = await start("staged");
  expectAnswersAsRecorded(await replay(relay.url, exchanges2024));

  const sent = clientReports(exchanges2024).flatMap((report) => JSON.parse(report).telemetryBundles);
  await until(() => server.bundles.length >= sent.length);
  expect(server.bundles).toMatchObject(
    sent.map(({ header, telemetryDataItems }) => ({
      id: header.bundleId,
      clientId: server.bundles[0].clientId,
      customerId: header.buncleCustomerId,
      tags: expect.arrayContaining(["RELAYED_VIA=1:1"]),
      items: telemetryDataItems.map(({ header }) => ({ id: header.telemetryId, type: header.telemetryType })),
    })),
  );
  for (const [index, report] of clientReports(exchanges2024).entries()) {
    expect(report).toContain(`"telemetryData":${server.bundles[index].items[0].data},"footer"`);
  }
  expect(server.reports.every(({ fullyChecksummed }) => fullyChecksummed)).toBe(true);
});

test("gives each scripted report the real server's verdict, but takes the 2024 one", async () => {
  const { server, relay } = await start("proxy");
  for (const { name, report, status } of verdicts) {
    const answer = await fetch(`${relay.url}/report`, { method: "POST", body: report });
    expect(answer.status, name).toBe(name.includes("2024") ? 200 : status);
  }
  expect(server.refusals).toEqual([]);
  expect(server.reports.filter(({ fullyChecksummed }) => fullyChecksummed)).toHaveLength(9);
});
