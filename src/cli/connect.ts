import { type Command, Option } from "commander";
import { createClient, type RelayClient } from "../client/index.ts";
import { CommandError } from "./exit.ts";

export interface RelayOptions {
  url: string;
  token?: string;
  json?: boolean;
}

/** Adds the options of every command that talks to a running relay. A sender has no use for the admin token. */
export function withRelayOptions(command: Command, { isSender = false } = {}): Command {
  if (!isSender) {
    command.hook("preAction", () => {
      if (!command.getOptionValue("token")) command.setOptionValue("token", process.env.RELAY_ADMIN_TOKEN);
    });
  }
  command
    .addOption(new Option("--url <url>", "the relay's address").env("RELAY_URL").default("http://127.0.0.1:8787"))
    .addOption(new Option("--token <token>", "the token to present").env("RELAY_TOKEN"));
  return withJsonOption(command);
}

export function withJsonOption(command: Command): Command {
  return command.option("--json", "print JSON, for scripts");
}

export function connect({ url, token }: RelayOptions, timeoutMs?: number): RelayClient {
  const parsed = URL.canParse(url) ? new URL(url) : undefined;
  if (!parsed || !/^https?:$/.test(parsed.protocol)) {
    throw new CommandError("--url must begin with http:// or https://, as in http://127.0.0.1:8787");
  }
  if (parsed.username || parsed.password) throw new CommandError("give the token with --token, not in --url");
  return createClient({ url: parsed.origin + parsed.pathname, token, timeoutMs });
}
