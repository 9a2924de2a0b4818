import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { EXAMPLES, fullName } from "../../src/cli/help.ts";
import { buildProgram } from "../../src/cli/program.ts";
import { runCli } from "../support/cli.ts";
import { manualPages, tableRows } from "../support/manual.ts";

// The tutorial's commands need a running relay, and have a test of their own.
const manual = manualPages()
  .filter((page) => page !== "docs/tutorial.md")
  .map((page) => readFileSync(page, "utf8"))
  .join("\n");
const rows = tableRows("docs/command-line.md", "Command");
const SHARED_FLAGS = ["--url", "--token", "--json"];

const descendants = (command) => command.commands.flatMap((child) => [child, ...descendants(child)]);
const leavesOf = (program) => descendants(program).filter((command) => command.commands.length === 0);
const leaves = leavesOf(buildProgram());
const optionsOf = (command) => command.options.filter(({ hidden }) => !hidden);
const flagsOf = (command) => optionsOf(command).map(({ long }) => long);

/** As a shell would split it, up to any redirection. */
const wordsOf = (line) =>
  (line.replace(/ ?<.*/, "").match(/'[^']*'|\S+/g) ?? []).map((word) => word.replace(/^'|'$/g, ""));

describe.each(leaves.map((command) => [fullName(command), command]))("%s", (name, command) => {
  test("describes itself, its arguments and its options in one style", () => {
    const parts = [...command.registeredArguments, ...optionsOf(command)];
    const phrases = [command.summary() || command.description(), ...parts.map((part) => part.description)];
    expect(phrases.filter((phrase) => !/^[a-z].*[^.]$/.test(phrase))).toEqual([]);
    if (flagsOf(command).includes("--url")) expect(flagsOf(command)).toEqual(expect.arrayContaining(SHARED_FLAGS));
  });

  test("accepts the examples in its help", async () => {
    const ran = [];
    for (const example of EXAMPLES[name]) {
      const program = buildProgram();
      for (const leaf of leavesOf(program)) leaf.action(() => void ran.push(fullName(leaf)));
      await program.parseAsync(wordsOf(`${name} ${example}`), { from: "user" });
    }
    expect(new Set(ran)).toEqual(new Set([name]));
  });

  test("has a row in the manual with just its options", () => {
    const row = rows.find(([usage]) => new RegExp(`^\`${name}[ \`]`).test(usage));
    const documented = new Set(row.at(-1).match(/--[a-z-]+/g));
    expect(documented).toEqual(new Set(flagsOf(command).filter((flag) => !SHARED_FLAGS.includes(flag))));
  });
});

test("the manual lists no command that is gone", () => {
  expect(rows).toHaveLength(leaves.length);
});

test.each([...manual.matchAll(/```console\n\$ telemetry-relay (.*)\n([^`]*)```/g)].map((match) => match.slice(1)))(
  "the manual shows what %s prints",
  async (line, output) => {
    expect(await runCli(wordsOf(line))).toMatchObject({ code: 0, stdout: output });
  },
);

test("help exits 0 with examples, and a mistyped command exits 2 with the nearest one", async () => {
  const { code, stdout } = await runCli(["dead-letters", "--help"]);
  expect([code, stdout]).toEqual([0, expect.stringContaining("Examples:\n  telemetry-relay dead-letters list")]);
  expect(await runCli(["stauts"])).toMatchObject({ code: 2, stderr: expect.stringContaining("Did you mean status?") });
});
