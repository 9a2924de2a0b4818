import { readFileSync } from "node:fs";
import { expect } from "vitest";
import { mutateBytes, mutateText, type Random } from "../../../scripts/rig/random.ts";
import { verifyReport } from "../../../scripts/rig/suse-verifier.ts";
import { bundleView } from "../../../src/codec/suse/bundle-view.ts";
import { JsonScanner } from "../../../src/codec/suse/json-scanner.ts";
import { readReport } from "../../../src/codec/suse/read-report.ts";
import { readAuthentication, readRegistration } from "../../../src/codec/suse/registration.ts";
import { packBundles, unpackBundles } from "../../../src/codec/suse/staged-bundles.ts";
import { readSubmission } from "../../../src/codec/suse/submission.ts";
import { newReport, writeReport } from "../../../src/codec/suse/write-report.ts";
import { currentExchanges, exchanges2024 } from "../../support/suse-recordings.ts";
import { type FuzzTarget, unlessRefused } from "../target.ts";

const PAYLOAD = '{"a":[1.0,-2e+3,true,null,{}],"s":"x\\u00e9\\n\\\\<\u2028", "o" : {"":[[]]}}';
const EXAMPLE = readFileSync("examples/report.json", "utf8");
const BODIES = [
  EXAMPLE,
  `{"systems":[{"id":"web-1","tags":["a"],"items":[{"type":"SLE-SERVER-Info","data":${PAYLOAD}}]}]}`,
  ...[...currentExchanges, ...exchanges2024].flatMap(({ request }) => request.body || []),
];
const TOKENS = ['"footer":{}', '"header":null,', "true", "1e", "0.", "\\u12", "\\ud800", "<", "9223372036854775808"];
const CLIENT = "0c0ffee0-1111-4222-8333-444444444444";

function mutated(random: Random, text: string): Buffer {
  return Buffer.from(random.chance(0.3) ? mutateBytes(random, Buffer.from(text)) : mutateText(random, text, TOKENS));
}

function agreesWithJsonParse(bytes: Buffer): void {
  const scanned = unlessRefused(() => {
    const scanner = new JsonScanner(bytes);
    scanner.value();
    scanner.end();
    return true;
  });
  const parse = () => JSON.parse(bytes.toString("latin1"));
  if (scanned) parse();
  else expect(parse).toThrow();
}

/** Whatever the relay acknowledges must come out of storage as a report that the real server takes. */
function goesUpstreamIfTaken(bytes: Buffer): void {
  const report = unlessRefused(() => readReport(bytes));
  if (!report) return;
  const staged = report.bundles.map(({ header, items }) => ({
    header: { ...header, clientId: CLIENT },
    items,
    senderId: "1",
  }));
  const bundles = unpackBundles(packBundles(staged).bytes);
  const sent = verifyReport(Buffer.from(writeReport(newReport(CLIENT, bundles))).toString());
  expect(sent.fullyChecksummed).toBe(true);
  expect(sent.bundles.map(({ items }) => items.length)).toEqual(
    bundles.map((bundle) => bundleView(bundle).items.length),
  );
}

export default {
  quickRuns: 600,
  run(random) {
    const payload = mutated(random, PAYLOAD);
    agreesWithJsonParse(payload);
    goesUpstreamIfTaken(Buffer.from(EXAMPLE.replace(/\{ "version.*/, () => payload.toString())));
    const body = mutated(random, random.pick(BODIES));
    agreesWithJsonParse(body);
    goesUpstreamIfTaken(body);
    for (const read of [readSubmission, readRegistration, readAuthentication]) unlessRefused(() => read(body));
  },
} satisfies FuzzTarget;
