import { checkAggregation } from "./checks/aggregation.ts";
import { checkClients } from "./checks/clients.ts";
import { checkDeployed } from "./checks/deployed.ts";
import { checkNames } from "./checks/names.ts";
import { checkSecrets } from "./checks/secrets.ts";
import { checkTraps } from "./checks/traps.ts";
import { checkUplinks } from "./checks/uplink.ts";
import { type Checked, checkDocument } from "./document/check.ts";
import { type Config, configSchema } from "./schema.ts";
import { secretSites } from "./secret-sites.ts";
import { configOutline, sectionsOf } from "./sections-of.ts";

/** Finds every mistake and known trap in the text of a relay.yaml. `deployed` adds those of running on Cloudflare. */
export function checkConfig(text: string, { deployed = false } = {}): Checked<Config> {
  return checkDocument(text, configSchema, {
    outline: configOutline(),
    // A file that is being rewritten is empty for a moment, and a reload then would shut every sender out.
    ifEmpty: "the file is empty; `telemetry-relay init` writes one to start from",
    *review(draft) {
      const sections = [...sectionsOf(draft)];
      const secrets = secretSites(draft);
      yield* checkNames(draft);
      yield* checkSecrets(secrets);
      yield* checkClients(sections);
      yield* checkTraps(draft);
      yield* checkUplinks(draft, deployed);
      yield* checkAggregation(draft);
      if (deployed) yield* checkDeployed(sections, secrets);
    },
  });
}
