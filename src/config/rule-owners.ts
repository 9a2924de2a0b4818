import { z } from "zod";
import { type Checked, checkDocument } from "./document/check.ts";
import { type ForeignKey, type Outline, outlineOf } from "./document/outline.ts";
import { addForeignKeys } from "./foreign-keys.ts";
import { configSchema } from "./schema.ts";
import { destinationSection } from "./sections/remote-write.ts";
import { tenantSection } from "./sections/tenants.ts";

/** The keys stay known, so that a misspelt `write_relabel_configs` is a mistake and not an empty list. */
function anyValues(shape: object): Record<never, never> {
  return Object.fromEntries(Object.keys(shape).map((key) => [key, z.unknown().optional()]));
}

const owner = { name: z.string().optional(), write_relabel_configs: tenantSection.shape.write_relabel_configs };
const tenant = z.strictObject({ ...anyValues(tenantSection.shape), ...owner });
const destination = z.strictObject({
  ...anyValues(destinationSection.shape),
  ...owner,
  tenants: destinationSection.shape.tenants,
});
const schema = z.strictObject({
  ...anyValues(configSchema.shape),
  tenants: z.array(tenant).prefault([]),
  tenant_defaults: tenant.optional(),
  remote_write: z.array(destination).prefault([]),
});

export type RuleOwners = z.output<typeof schema>;

const tolerate = (foreign: ForeignKey): ForeignKey => ("refused" in foreign ? { ignored: foreign.refused } : foreign);

let outline: Outline | undefined;

/**
 * The tenants and destinations of a relay.yaml, a prometheus.yml or an Operator resource, with their rules. What else
 * they hold, such as a reference to a Kubernetes Secret, need not suit the relay.
 */
export function checkRuleOwners(text: string): Checked<RuleOwners> {
  outline ??= addForeignKeys(outlineOf(schema), tolerate);
  return checkDocument(text, schema, { outline });
}
