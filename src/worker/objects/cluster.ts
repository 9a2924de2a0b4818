import { DurableObject } from "cloudflare:workers";
import type { Env } from "../../runtime/env.ts";
import { loadRelay } from "../../runtime/load-relay.ts";
import { objectSql } from "../../storage/sql.ts";
import { tenantNamed } from "../../tenants/auth/tenants.ts";
import { type ClusterApi, ClusterState, type Upload } from "../../tenants/cluster/state.ts";

export class Cluster extends DurableObject<Env> implements ClusterApi {
  readonly #relay = loadRelay(this.env, this.ctx);
  readonly #state = new ClusterState(objectSql(this.ctx.storage), Date.now);

  claim(ids: string[], tenant: string) {
    return ids.map((id) => this.#state.claim(id, tenant, (owner) => tenantNamed(this.#relay, owner) !== undefined));
  }

  beginUpload(id: string, ticket: string) {
    return this.#state.beginUpload(id, ticket, this.#relay.config.telemeter?.ratelimit ?? 0);
  }

  endUpload(id: string, ticket: string, upload: Upload | undefined) {
    this.#state.endUpload(id, ticket, upload);
  }

  status(id: string) {
    return this.#state.status(id);
  }
}
