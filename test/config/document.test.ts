import { describe, expect, it } from "vitest";
import { checkConfig } from "../../src/config/check.ts";
import { formatFinding } from "../../src/config/document/finding.ts";
import { checkRules } from "../../src/config/rule-list.ts";
import { decodeText } from "../../src/config/text.ts";

const errorsOf = (text) =>
  checkConfig(text).findings.flatMap((finding) => (finding.severity === "error" ? formatFinding(finding) : []));

const CLEAN = `tenants:
  - name: plant-7
    token_env: PLANT
    labels: {site: Zürich}
federate:
  enabled: true
`;
const utf16 = (text) => Buffer.from(text, "utf16le");

describe("a file as people save it reads as the clean one", () => {
  it.each([
    ["with a byte order mark", `\ufeff${CLEAN}`],
    ["with CRLF", CLEAN.replaceAll("\n", "\r\n")],
    ["with CR", CLEAN.replaceAll("\n", "\r")],
    ["in UTF-16", utf16(`\ufeff${CLEAN}`)],
    ["in big-endian UTF-16", utf16(`\ufeff${CLEAN}`).swap16()],
    ["in UTF-16 with no mark", utf16(CLEAN)],
    ["joined from two with marks", `\ufeff${CLEAN.replace("federate", "\ufefffederate")}`],
    ["ending in Control-Z", `${CLEAN}\x1a`],
    ["with document markers", `---\n${CLEAN}...\n`],
    ["with an empty document after it", `${CLEAN}---\n`],
    ["indented as a whole", CLEAN.replace(/^/gm, "    ")],
    ["with blanks and tabs at the ends of lines", CLEAN.replaceAll("\n", " \t\n\n")],
    ["with YAML 1.1's yes", CLEAN.replace("true", "yes")],
    ["with keys that have no value", `${CLEAN}  ttl:\nremote_write:\nauth:\n`],
    [
      "as JSON with tabs",
      '{\n\t"tenants": [{"name": "plant-7", "token_env": "PLANT", "labels": {"site": "Z\\u00fcrich"}}],\n\t"federate": {"enabled": true}\n}',
    ],
  ])("%s", (_, saved) => {
    expect(checkConfig(decodeText(Buffer.from(saved))).value).toEqual(checkConfig(CLEAN).value);
  });
});

describe("a file that cannot be read is refused with its line and cause", () => {
  it.each([
    ["a tab as indentation", "auth:\n\tanonymous: true\n", "line 2: not valid YAML: YAML does not allow a tab"],
    [
      "a Markdown fence",
      "```yaml\nauth: {}\ntenants: []\n```\n",
      "line 1: not valid YAML: this is the fence of a Markdown",
    ],
    ["a comment of JavaScript's", '// mine\n{\n"auth": {}\n}\n', "line 1: not valid YAML: a comment starts with #"],
    ["a no-break space", "auth:\n\u00a0 anonymous: true\n", "line 2: has a no-break or other special space"],
    ["typographic quotes", "tenants:\n  - name: a\n    token: “abc”\n", "line 3: has typographic quotes"],
    ["two documents", "auth: {}\n---\ntenants: []\n", "line 2: a second YAML document"],
    ["a key given twice", "auth: {}\nauth: {}\n", 'line 2: "auth" is already given on line 1'],
    [
      "a bare selector",
      'telemeter:\n  whitelist:\n    - {job="a"}\n',
      "line 3: telemeter.whitelist[0]: must be text: quote",
    ],
    ["a list at the top", "- url: https://example.com\n", "line 1: the file must be a mapping of keys"],
    ["only comments", "# nothing yet\n", "line 1: the file is empty"],
    ["__proto__", "tenants: [{name: a, labels: {__proto__: x}}]", "__proto__ cannot be a key"],
    ["deep nesting", `auth: ${"[".repeat(100)}${"]".repeat(100)}`, "nested more than 64 levels deep"],
  ])("%s", (_, text, message) => {
    expect(errorsOf(text)).toEqual([expect.stringContaining(message)]);
  });

  it("aliases that multiply", () => {
    const levels = Array.from({ length: 12 }, (_, n) => `a${n + 1}: &a${n + 1} [${`*a${n},`.repeat(9)}]`);
    expect(errorsOf(["a0: &a0 x", ...levels].join("\n"))).toEqual([expect.stringContaining("aliases repeat more")]);
  });

  it("a tab in a list of rules, where the parser blames a later line", () => {
    expect(checkRules("- regex: a\n\taction: labeldrop\n- regex: b\n\taction: labeldrop\n").findings).toMatchObject([
      { line: 2, message: expect.stringContaining("does not allow a tab") },
    ]);
  });

  it("Latin-1", () => {
    expect(() => decodeText(Buffer.from(CLEAN, "latin1"))).toThrow("line 4 is not valid UTF-8: save the file as UTF-8");
  });
});

it("keeps what looks like a number as it was written where text is expected", () => {
  const { value } = checkConfig("tenants: [{name: 007, token: 1e10000000000000000, labels: {v: 1.10, country: no}}]");
  expect(value.tenants[0]).toMatchObject({
    name: "007",
    token: "1e10000000000000000",
    labels: { v: "1.10", country: "no" },
  });
});

it("resolves anchors and merges, with a section's own keys winning", () => {
  const { value } = checkConfig(`remote_write:
  - &first {name: a, url: "https://a.example.com/push", remote_timeout: 5s}
  - {<<: *first, name: b}`);
  expect(value.remote_write[1]).toEqual({ ...value.remote_write[0], name: "b" });
});

it.each([
  ["remote_timeout: 4m30s", { remote_timeout: 270_000 }],
  ["remote_timeout: 1d2h500ms", { remote_timeout: 93_600_500 }],
  ["queue_config: {sample_age_limit: 0}", { queue_config: { sample_age_limit: 0 } }],
  ["queue_config: {max_bytes: 1.5GiB}", { queue_config: { max_bytes: 1.5 * 2 ** 30 } }],
  ["queue_config: {max_bytes: 10MB}", { queue_config: { max_bytes: 10 * 2 ** 20 } }],
  ['queue_config: {max_shards: "8"}', { queue_config: { max_shards: 8 } }],
  ["queue_config: {max_bytes: 4096}", { queue_config: { max_bytes: 4096 } }],
])("reads %s", (keys, expected) => {
  expect(checkConfig(`remote_write: [{url: "https://example.com/push", ${keys}}]`).value.remote_write[0]).toMatchObject(
    expected,
  );
});
