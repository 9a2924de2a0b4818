import type { Command } from "commander";
import { checkConfig } from "../../config/check.ts";
import { formatFinding } from "../../config/document/finding.ts";
import type { Config } from "../../config/schema.ts";
import { countOf } from "../../model/text.ts";
import { EXIT } from "../exit.ts";
import { readTextFile } from "../files.ts";
import { show } from "../output/print.ts";

interface CheckOptions {
  deploy?: boolean;
  strict?: boolean;
  json?: boolean;
}

export function addCheckCommand(program: Command): void {
  program
    .command("check")
    .description("find every mistake and known trap in a configuration")
    .argument("<file>", "a relay.yaml, a prometheus.yml or an Operator resource; - for standard input")
    .option("--deploy", "also check what holds only on Cloudflare")
    .option("--strict", "fail on a warning too")
    .option("--json", "print the findings as JSON")
    .action(check);
}

async function check(file: string, options: CheckOptions): Promise<void> {
  const { value: config, findings } = checkConfig(await readTextFile(file), { deployed: options.deploy });
  const errors = findings.filter(({ severity }) => severity === "error").length;
  const warnings = countOf(findings.length - errors, "warning");
  show(options, { file, valid: config !== undefined, findings }, () => [
    ...findings.map((finding) => formatFinding(finding, file)),
    config
      ? `${file} is valid: ${contents(config)}; ${warnings}`
      : `${file} has ${countOf(errors, "error")} and ${warnings}`,
  ]);
  if (!config || (options.strict && findings.length > 0)) process.exitCode = EXIT.failed;
}

function contents({ tenants, remote_write, scrape, suse, telemeter, federate }: Config): string {
  const parts = [
    countOf(tenants.length, "tenant"),
    countOf(remote_write.length, "destination"),
    scrape.length > 0 && countOf(scrape.length, "scrape job"),
    suse && "SUSE reports",
    telemeter && "Telemeter",
    federate.enabled && "federation",
  ];
  return parts.filter(Boolean).join(", ");
}
