import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { buildReport } from "../../../scripts/rig/suse-report.ts";
import { goEscape, md5, verifyReport } from "../../../scripts/rig/suse-verifier.ts";
import { checksumOf } from "../../../src/codec/suse/checksum.ts";
import { readReport } from "../../../src/codec/suse/read-report.ts";
import { writeReport } from "../../../src/codec/suse/write-report.ts";
import { clientReports, currentExchanges, exchanges2024, verdicts } from "../../support/suse-recordings.ts";

const EXAMPLE = readFileSync("examples/report.json", "utf8");

const read = (text) => readReport(Buffer.from(text));
const rewritten = (text) => Buffer.from(writeReport(read(text))).toString();
const withPayload = (data) => EXAMPLE.replace(/"telemetryData": .*/, () => `"telemetryData": ${data}`);

describe("recordings", () => {
  test.each(verdicts.filter(({ name }) => !name.includes("2024")))("judges as the real server: $name", (verdict) => {
    if (verdict.status === 200) expect(verifyReport(rewritten(verdict.report)).fullyChecksummed).toBe(true);
    else expect(() => read(verdict.report)).toThrow(expect.objectContaining({ status: 400 }));
  });

  test("writes the real client's reports again byte for byte", () => {
    for (const report of clientReports(currentExchanges)) expect(rewritten(report)).toBe(report);
  });

  test("reads the 2024 dialect's integer ids and misspelt customer, and replaces its placeholder checksums", () => {
    for (const text of clientReports(exchanges2024)) {
      const [{ header, items }] = read(text).bundles;
      expect(header.clientId).toBe(1n);
      expect(header.customerId).toBe(JSON.parse(text).telemetryBundles[0].header.buncleCustomerId);
      expect(Buffer.from(items.json).toString()).not.toContain("ichecksum");
      expect(items.checksum).toBe(md5(Buffer.from(items.json).toString()));
    }
  });

  test("keeps every digit of a 2024 id near 2^63", () => {
    const text = clientReports(exchanges2024)[0].replace(/ClientId":1/g, 'ClientId":9223372036854775807');
    expect(read(text).clientId).toBe(2n ** 63n - 1n);
    expect(() => read(text.replace("807", "808").replace(/807,/g, "808,"))).toThrow("from 1 to 2^63-1");
  });
});

describe("payloads", () => {
  test.each([
    '{"b":1.0,"a":1e3,"big":9007199254740993,"minus":-0,"2":0,"1":0}',
    '{"twice":1,"twice":2}',
    '{ "spaced" : [ 1,\r\n\t2 ] }',
    '{"escapes":"\\u0041\\/\\ud800\\\\","html":"<a>&\u2028\u2029","text":"żółć 🔥"}',
    '{"ends with a backslash \\\\":" \\" "}',
  ])("carries %s unchanged, with checksums that the verifier accepts", (data) => {
    const written = rewritten(withPayload(data));
    expect(written).toContain(`"telemetryData":${data},`);
    expect(verifyReport(written).fullyChecksummed).toBe(true);
  });

  test("hashes an escape that falls on any boundary of its blocks", () => {
    for (const length of [50, 1014, 16_374].flatMap((from) => Array.from({ length: 16 }, (_, step) => from + step))) {
      const json = `"${"x".repeat(length)}\u2029<\u2028\u2027\\" &"`;
      expect(checksumOf([Buffer.from(json)])).toBe(md5(goEscape(json)));
    }
  });
});

describe("a report as people save it", () => {
  const utf16 = Buffer.from(`\ufeff${EXAMPLE}`, "utf16le");

  test.each([
    ["with a byte order mark", Buffer.from(`\ufeff${EXAMPLE}`)],
    ["in UTF-16", utf16],
    ["in big-endian UTF-16", Buffer.from(utf16).swap16()],
    ["in UTF-16 with no mark", utf16.subarray(2)],
    ["with CRLF", Buffer.from(EXAMPLE.replaceAll("\n", "\r\n"))],
    ["with keys in another case", Buffer.from(EXAMPLE.replace("telemetryBundles", "TelemetryBundles"))],
    ["with null for what is absent", Buffer.from(EXAMPLE.replace('"header"', '"footer":null,"header"'))],
  ])("reads the same %s", (_, bytes) => {
    expect(Buffer.from(writeReport(readReport(bytes))).toString()).toBe(rewritten(EXAMPLE));
  });

  test.each([
    ["", "empty or cut short"],
    [EXAMPLE.slice(0, 300), "line 11"],
    [`// note\n${EXAMPLE}`, "JSON has no comments"],
    [EXAMPLE.replaceAll('"', "'"), "plain double quotes"],
    [EXAMPLE.replace('"env=demo"]', '"env=demo",]'), "no trailing comma"],
    [EXAMPLE + EXAMPLE, "the end after one JSON value"],
    [`[${EXAMPLE}]`, "must be a JSON object"],
    ['{"version":1}', "`telemetry-relay send` wraps a payload"],
    [withPayload('{"n":NaN}'), "found `NaN}`; the only bare words"],
    [withPayload('{"path":"C:\\dir"}'), "write a backslash as"],
    [withPayload("null"), "telemetryBundles[0].telemetryDataItems[0].telemetryData is missing"],
    [EXAMPLE.replace('"header"', '"telemetryBundles":[],"header"'), "telemetryBundles is given twice"],
    [EXAMPLE.replace('["env=demo"]', '"env=demo"'), "reportAnnotations must be an array of strings"],
    [EXAMPLE.replace("91d0b3e8-", ""), "telemetryBundles[0].header.bundleId must be a UUID"],
    [buildReport().replace('"version":1', '"version":2'), "telemetryDataItems[0].footer.checksum is"],
  ])("names the cause of mistake %#", (text, cause) => {
    expect(() => read(text)).toThrow(cause);
  });

  test("takes a long payload wherever its characters of several bytes fall", () => {
    for (const lead of ["", "a", "ab", "abc"]) {
      const data = `{"text":"${lead}${"🔥".repeat(70_000)}"}`;
      expect(rewritten(withPayload(data)).includes(data)).toBe(true);
    }
  });

  test("refuses a Latin-1 payload that no checksum vouches for", () => {
    expect(() => readReport(Buffer.from(withPayload('{"city":"Zürich"}'), "latin1"))).toThrow("save it as UTF-8");
  });
});
