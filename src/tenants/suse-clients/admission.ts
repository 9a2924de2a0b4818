import type { SuseClient } from "../../api/suse-admin.ts";
import { RelayError } from "../../model/error.ts";
import { printable } from "../../model/text.ts";
import type { Sender } from "../auth/sender.ts";
import { generationOf } from "../auth/tenants.ts";
import type { Admission, Scope } from "./client-store.ts";

export function scopeOf({ tenant, test, tokenId }: Sender): Scope {
  return {
    tenant: tenant.name,
    prefix: test?.prefix ?? "",
    origin: { generation: generationOf(tenant.name), tokenId },
  };
}

/** One client for each candidate, in order. */
export function admitted(admission: Admission): [SuseClient, ...SuseClient[]] {
  if ("clients" in admission) return admission.clients as [SuseClient];
  switch (admission.refusal) {
    case "exists":
      throw new RelayError("conflict", "this registration already exists: register again with a new timestamp");
    case "revoked": {
      const { id, name } = admission.client;
      const client = name === "" ? `client ${id}` : `client ${id} (${printable(name)})`;
      throw new RelayError(
        "forbidden",
        `${client} is revoked: \`telemetry-relay clients restore ${id}\` admits it again`,
      );
    }
    case "full":
      throw new RelayError(
        "forbidden",
        "this tenant has as many clients as suse.max_clients allows: raise it, or use `telemetry-relay clients remove`",
      );
    case "no_ids":
      throw new RelayError("forbidden", "every client id up to 2^63-1 has been given out: see suse.first_client_id");
  }
}
