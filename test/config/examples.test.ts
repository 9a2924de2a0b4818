import { readdirSync, readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { parse } from "yaml";
import { z } from "zod";
import { generatedFiles } from "../../scripts/generate/files.ts";
import { checkConfig } from "../../src/config/check.ts";
import { formatFinding } from "../../src/config/document/finding.ts";
import { camelCase } from "../../src/config/document/outline.ts";
import { checkRules } from "../../src/config/rule-list.ts";
import { configSchema } from "../../src/config/schema.ts";
import { codeBlocks, manualPages } from "../support/manual.ts";

const SECTIONS = Object.keys(configSchema.shape).flatMap((key) => [key, camelCase(key)]);
const isConfiguration = (text) => Object.keys(parse(text) ?? {}).some((key) => SECTIONS.includes(key));
const errorsIn = ({ findings }) =>
  findings.filter(({ severity }) => severity === "error").map((each) => formatFinding(each));

it.each(Object.entries(generatedFiles()))("%s is current (`npm run generate` rewrites it)", (path, text) => {
  expect(readFileSync(path, "utf8")).toBe(text);
});

describe("examples/", () => {
  const editorSchema = z.fromJSONSchema(JSON.parse(readFileSync("relay.schema.json", "utf8")));
  const examples = readdirSync("examples")
    .filter((name) => name.endsWith(".yaml"))
    .map((name) => ({ name, text: readFileSync(`examples/${name}`, "utf8") }))
    .filter(({ text }) => text.includes("relay.schema.json"));

  it.each(examples)("$name has no mistake or trap, suits the JSON Schema, and is in the manual", ({ name, text }) => {
    expect(checkConfig(text, { deployed: !name.startsWith("self-hosted") }).findings).toEqual([]);
    expect(editorSchema.safeParse(parse(text)).error).toBeUndefined();
    expect(readFileSync("docs/configuration.md", "utf8")).toContain(`(../examples/${name})`);
  });

  it.each(["tenant: []", "remote_write: [{name: a}]", "federate: {ttl: soon}"])(
    "the JSON Schema refuses %s",
    (text) => {
      expect(editorSchema.safeParse(parse(text)).success).toBe(false);
    },
  );
});

describe("the manual's YAML", () => {
  const blocks = manualPages()
    .flatMap(codeBlocks)
    .filter(({ language }) => language === "yaml");
  // A block for another program starts with a comment that names its file.
  const own = blocks.filter(({ code }) => !/^# (?!\S*relay\S*\.yaml)\S+\.ya?ml/.test(code));

  it.each(blocks)("$page:$line parses", ({ code }) => {
    expect(() => parse(code)).not.toThrow();
  });

  it.each(own.filter(({ code }) => isConfiguration(code)))("$page:$line is a valid configuration", ({ code }) => {
    expect(errorsIn(checkConfig(code))).toEqual([]);
  });

  const rules = own.filter(({ code }) =>
    /^(write_relabel_configs:|- (source_labels|action|regex|target_label):)/.test(code),
  );
  it.each(rules)("$page:$line is a valid list of rules", ({ code }) => {
    expect(errorsIn(checkRules(code))).toEqual([]);
  });
});
