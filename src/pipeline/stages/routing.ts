import type { Config, DestinationConfig } from "../../config/schema.ts";
import { RelayError } from "../../model/error.ts";
import type { Tenant } from "../../tenants/auth/tenants.ts";
import type { Scope, Stage } from "../stage.ts";

export function destinationsFor(tenant: Tenant, config: Config): DestinationConfig[] {
  return config.remote_write.filter(({ tenants }) => tenants?.includes(tenant.name) ?? true);
}

/** Refuses the requests of a tenant that no destination takes, so that its senders keep their data. */
export function routing({ config, tenant }: Scope): Stage | undefined {
  if (config.federate.enabled || destinationsFor(tenant, config).length > 0) return undefined;
  return {
    name: "routing",
    apply(batch, run) {
      if (batch.counts.series + batch.counts.metadata === 0) return batch;
      run.refusedAs = "no_destination";
      const fix = "add a remote_write destination that takes this tenant, or set federate.enabled";
      throw new RelayError("unavailable", `metrics of tenant "${tenant.name}" have nowhere to go: ${fix}`, {
        retryAfterSeconds: 30,
      });
    },
  };
}
