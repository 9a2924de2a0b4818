import { spawnSync } from "node:child_process";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { freePort } from "../../scripts/rig/ports.ts";
import { startGroup } from "../../scripts/rig/process-group.ts";
import { findProgram } from "../../scripts/rig/program.ts";
import { scratchFolder } from "../../scripts/rig/relay.ts";
import { copyOfCheckout } from "../support/checkout.ts";
import { codeBlocks } from "../support/manual.ts";
import "../support/relay.ts";

/** One shell for the whole tutorial. The function types some lines into it, and gives what they printed. */
function openTerminal(env) {
  const keyboard = join(scratchFolder(), "keyboard");
  spawnSync("mkfifo", [keyboard]);
  // Opened for writing too, so that the shell sees no end of input between two blocks.
  const command = ["sh", "-c", 'exec bash -O expand_aliases 0<>"$0" 2>&1', keyboard];
  const shell = startGroup(command, { cwd: copyOfCheckout(), env });
  onTestFinished(shell.kill);
  return async (lines) => {
    const from = shell.output().length;
    await writeFile(keyboard, `${lines}\necho "<done>"\n`);
    return (await shell.printed(/^([\s\S]*)<done>\n/, from))[1];
  };
}

/** In what the page shows, "…" stands for any text within a line. */
const patternOf = (shown) => new RegExp(shown.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&").replaceAll("…", ".*"));

test("the tutorial works as typed, but for its ports", { timeout: 480_000 }, async () => {
  findProgram("promtool", "prometheus");
  const [relay, backend] = [`127.0.0.1:${await freePort()}`, `127.0.0.1:${await freePort()}`];
  const type = openTerminal({ RELAY_URL: `http://${relay}`, RELAY_TOKEN: undefined, TMPDIR: scratchFolder() });
  // `wait` gives the status of the program that the tutorial has just killed.
  await type(`trap '[[ $BASH_COMMAND = wait* ]] || echo "<failed: $BASH_COMMAND>"' ERR`);

  const blocks = codeBlocks("docs/tutorial.md");
  expect(new Set(blocks.map(({ language }) => language))).toEqual(new Set(["sh", "console"]));
  for (const { language, code, line } of blocks) {
    const text = code.replaceAll("127.0.0.1:8787", relay).replaceAll("127.0.0.1:9099", backend);
    if (language === "sh") {
      expect(await type(text), `line ${line}`).not.toContain("<failed");
      continue;
    }
    for (const [, question, answer] of text.matchAll(/^\$ (.*)\n((?:[^$].*\n)+)/gm)) {
      const shown = answer.trim().split("\n").map(patternOf);
      const missing = async () => {
        const printed = await type(question);
        return shown.every((pattern) => pattern.test(printed)) ? "" : printed || "nothing";
      };
      await expect.poll(missing, { timeout: 120_000, interval: 1000, message: question }).toBe("");
    }
  }
});
