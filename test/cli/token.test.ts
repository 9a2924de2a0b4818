import { createHash } from "node:crypto";
import { expect, it } from "vitest";
import { runCli } from "../support/cli.ts";

const sha256 = (text) => createHash("sha256").update(text).digest("hex");

it("prints a new token of 256 bits and its hash, each time another", async () => {
  const [, token, hash] = /^token: (relay-[\w-]{43})\ntoken_sha256: (\w+)\n$/.exec((await runCli(["token"])).stdout);
  expect(hash).toBe(sha256(token));
  expect((await runCli(["token", "--json"])).json().token).not.toBe(token);
});

it("hashes a token from standard input, without its line break, and does not repeat it", async () => {
  const { stdout } = await runCli(["token", "--stdin"], { input: "an-existing-token\r\n" });
  expect(stdout).toBe(`token_sha256: ${sha256("an-existing-token")}\n`);
});

it.each(["", "one\ntwo\n"])("refuses to hash %j", async (input) => {
  expect(await runCli(["token", "--stdin"], { input })).toMatchObject({ code: 2, stdout: "" });
});
