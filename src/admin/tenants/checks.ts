import type { z } from "zod";
import type { TenantSettings } from "../../api/tenants.ts";
import { tenantKeys } from "../../config/sections/tenants.ts";
import { name as nameSchema } from "../../config/values.ts";
import { RelayError } from "../../model/error.ts";
import { NAME_LABEL } from "../../model/series.ts";
import { ANONYMOUS_TENANT } from "../../model/tenant.ts";
import { formatBytes, printable } from "../../model/text.ts";
import { addressOf } from "../../queue/address.ts";
import { outboxesOf, peersOf } from "../../queue/peers.ts";
import type { Relay } from "../../runtime/relay.ts";
import { allTenants, tenantNamed } from "../../tenants/auth/tenants.ts";

/** Every isolate holds every tenant's. */
const SETTINGS_BYTES = 16_384;
const ISSUES_SHOWN = 5;

export function nameTaken(name: string): RelayError {
  return new RelayError(
    "conflict",
    `the name "${name}" is taken: choose another, or use \`telemetry-relay tenants set\``,
  );
}

export async function checkNewName(relay: Relay, name: string): Promise<void> {
  const { error } = nameSchema.safeParse(name);
  if (error) throw new RelayError("invalid", `"name" ${error.issues[0]?.message}`);
  if (name === ANONYMOUS_TENANT || tenantNamed(relay, name)) throw nameTaken(name);
  const peers = peersOf(relay.env);
  await Promise.all(
    (await outboxesOf(peers)).map(async (outbox) => {
      const reports = await peers.outbox(outbox).report(name);
      if (reports.every(({ waiting, dead, partial }) => waiting.count + dead.count + partial.count === 0)) return;
      throw new RelayError(
        "conflict",
        `an earlier tenant named "${name}" still has a backlog or dead letters for "${addressOf(outbox).destination}": ` +
          "let them be delivered or discard them, or choose another name",
      );
    }),
  );
}

/** The same checks as for a tenant in the file. */
export function checkSettings(relay: Relay, name: string, settings: TenantSettings): void {
  if (JSON.stringify(settings).length > SETTINGS_BYTES) {
    const fix = "put rules that tenants share in tenant_defaults or in a destination";
    throw new RelayError("too_large", `a tenant's keys may take ${formatBytes(SETTINGS_BYTES)} as JSON: ${fix}`);
  }
  const { data, error } = tenantKeys.safeParse(settings);
  if (error) throw new RelayError("invalid", error.issues.slice(0, ISSUES_SHOWN).map(wordIssue).join("; "));
  if (Object.hasOwn(data.labels, NAME_LABEL)) {
    throw new RelayError("invalid", `"labels.${NAME_LABEL}" would give every metric the same name: remove it`);
  }
  for (const id of data.cluster_ids ?? []) {
    const owner = allTenants(relay).find((other) => other.name !== name && other.cluster_ids?.includes(id));
    if (!owner) continue;
    const cause = `"cluster_ids": "${printable(id, 100)}" belongs to the tenant "${owner.name}"`;
    throw new RelayError("conflict", `${cause}: remove it there first`);
  }
}

function wordIssue({ path, message }: z.core.$ZodIssue): string {
  return printable(`"${path.join(".")}": ${message}`, 300);
}
