import { describe, expect, onTestFinished, test } from "vitest";
import { buildReport } from "../../scripts/rig/suse-report.ts";
import { startSuseServer } from "../../scripts/rig/suse-server.ts";
import { verifyReport } from "../../scripts/rig/suse-verifier.ts";
import { clientReports, currentExchanges, replay, verdicts } from "../support/suse-recordings.ts";

describe("the independent verifier", () => {
  test.each(verdicts)("agrees with the real server on: $name", ({ report, status }) => {
    if (status === 200) expect(verifyReport(report).bundles).not.toHaveLength(0);
    else expect(() => verifyReport(report)).toThrow();
  });

  test("finds every checksum of the real client and of the report builder right", () => {
    const built = buildReport({ tags: ["a<b"], bundles: [{ items: [{ data: '{"n":1.0,"s":"&"}' }, {}] }, {}] });
    for (const report of [...clientReports(currentExchanges), built]) {
      expect(verifyReport(report).fullyChecksummed).toBe(true);
    }
  });
});

test("the stand-in server answers the recorded requests as the real one did", async () => {
  const server = await startSuseServer();
  onTestFinished(() => server.stop());
  for (const { note, recorded, status, headers, body } of await replay(new URL(server.url).origin, currentExchanges)) {
    expect(status, note).toBe(recorded.status);
    expect(headers.get("www-authenticate") ?? undefined, note).toBe(recorded.headers["www-authenticate"]);
    expect(body.registrationId, note).toBe(JSON.parse(recorded.body).registrationId);
  }
  expect(server.bundles).toHaveLength(5);
});
