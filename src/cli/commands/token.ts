import type { Command } from "commander";
import { tokenHash } from "../../config/secret-sites.ts";
import { CommandError } from "../exit.ts";
import { readTextFile } from "../files.ts";
import { newToken } from "../new-token.ts";
import { remark, show } from "../output/print.ts";

export function addTokenCommand(program: Command): void {
  program
    .command("token")
    .description("make a token, and the hash of it that goes in the configuration")
    .option("--stdin", "hash the token on standard input instead of making one")
    .option("--json", "print JSON")
    .action(token);
}

async function token(options: { stdin?: boolean; json?: boolean }): Promise<void> {
  if (options.stdin) {
    const given = (await readTextFile("-")).trim();
    if (given === "" || given.includes("\n")) throw new CommandError("standard input must hold one token on one line");
    show(options, { token_sha256: tokenHash(given) }, ({ token_sha256 }) => [`token_sha256: ${token_sha256}`]);
    return;
  }
  const made = newToken();
  const hash = tokenHash(made);
  show(options, { token: made, token_sha256: hash }, () => [`token: ${made}`, `token_sha256: ${hash}`]);
  if (!options.json)
    remark("Give the token to the sender, and put the hash in relay.yaml. Neither is stored anywhere.");
}
