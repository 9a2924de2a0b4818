import { type Command, Help } from "commander";

/** Arguments that show a command at its usual work, by its name with that of its parent. */
export const EXAMPLES: Record<string, string[]> = {
  serve: ["", "--config relay.yaml --data /var/lib/telemetry-relay --listen 0.0.0.0:8787"],
  init: ["my-relay"],
  check: ["relay.yaml", "prometheus.yml --deploy"],
  token: ["", "--stdin < token.txt"],
  bundle: ["--config relay.yaml"],
  status: ["", "--destination central --all"],
  "tenants list": ["--state silent"],
  "tenants add": ["plant-8 --label region=eu --expect-data-every 5m", "--csv sites.csv"],
  "tenants show": ["plant-8"],
  "tenants set": ["plant-8 --active-series 500000 --unset labels.region"],
  "tenants remove": ["plant-8"],
  "tenants token add": ["plant-8 --name second --expires 90d"],
  "tenants token revoke": ["plant-8 ID --derived"],
  "dead-letters list": ["--destination central --status 400"],
  "dead-letters show": ["ID"],
  "dead-letters download": ["ID --output letter.bin"],
  "dead-letters replay": ["--reason 'out of order'"],
  "dead-letters discard": ["--tenant plant-7"],
  pause: ["central"],
  resume: ["central"],
  flush: ["central"],
  "backlog move": ["old --to central"],
  "backlog discard": ["old --yes"],
  "backlog skip": ["central --tenant plant-7"],
  trace: [`'up{job="node"}' --tenant plant-7`],
  cardinality: ["--tenant plant-7", "--tenant plant-7 --drop pod"],
  "clients list": ["--search web-1"],
  "clients revoke": ["42"],
  "clients restore": ["42"],
  "clients remove": ["42"],
  "reports list": ["--search SLE-SERVER-Info"],
  "reports show": ["ID"],
  "reports export": ["--tenant plant-7 --output reports"],
  "reports flush": [""],
  backup: ["relay.backup", "relay.backup --final"],
  restore: ["relay.backup --url https://new-relay.example.com"],
  reopen: [""],
  send: ["metrics.txt", "info.json --type SLE-SERVER-Info --system web-1"],
  seed: ["fixture.yaml --prefix nightly"],
  clean: ["--prefix nightly"],
  probe: ["", "--deliver --prometheus"],
  relabel: [
    "metrics.txt --rules rules.yaml",
    "--rules relay.yaml --tenant plant-7 --test expected.yaml",
    "--rules rules.yaml --tenant plant-7 --capture",
  ],
  inspect: ["body.bin", "body.bin --match 'up' --json"],
  snappy: ["encode --format block < data > data.sz", "decode < data.sz"],
};

const CLOSING = `
Commands that talk to a relay take --url and --token, or RELAY_URL and
RELAY_TOKEN (or else RELAY_ADMIN_TOKEN), and print JSON with --json.

Exit codes: 0 done; 1 the answer is no; 2 wrong arguments or input;
3 no answer from the relay; 4 the token was refused.`;

/** Gives every command's help one form. Call it before adding commands, which inherit it. */
export function styleHelp(program: Command): void {
  program
    .showHelpAfterError("(add --help for usage)")
    .helpOption("-h, --help", "print this help")
    .configureHelp({
      subcommandTerm: (command) => Help.prototype.subcommandTerm(command).replace(" [options]", ""),
      // A command with one short description uses it both in the list and on its own page.
      commandDescription: (command) => asSentence(command.description()),
    })
    .addHelpText("afterAll", ({ command }) => (command === program ? CLOSING : examplesOf(command)));
}

function asSentence(text: string): string {
  return text.charAt(0).toUpperCase() + text.slice(1) + (text.endsWith(".") ? "" : ".");
}

/** Such as "dead-letters replay". */
export function fullName(command: Command): string {
  return command.parent?.parent ? `${fullName(command.parent)} ${command.name()}` : command.name();
}

function examplesOf(command: Command): string {
  const lines = [command, ...command.commands]
    .map(fullName)
    .flatMap((name) => (EXAMPLES[name] ?? []).map((args) => `  telemetry-relay ${name} ${args}`.trimEnd()));
  return `\nExamples:\n${lines.join("\n")}`;
}
