import type { Config, TenantConfig } from "./schema.ts";

/** Labels and limits are filled in one by one. Any other key of the tenant's own replaces the default whole. */
export function withTenantDefaults(
  { tenant_defaults: defaults, tenant_label: label }: Pick<Config, "tenant_defaults" | "tenant_label">,
  own: TenantConfig,
): TenantConfig {
  if (!defaults && !label) return own;
  const rules = own.write_relabel_configs;
  return {
    ...defaults,
    ...own,
    labels: { ...defaults?.labels, ...own.labels, ...(label && { [label]: own.name }) },
    limits: { ...defaults?.limits, ...own.limits },
    write_relabel_configs: rules.length > 0 ? rules : (defaults?.write_relabel_configs ?? rules),
  };
}
