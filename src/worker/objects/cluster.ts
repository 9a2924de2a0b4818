import { loadRelay } from "../../runtime/load-relay.ts";
import { objectSql } from "../../storage/sql.ts";
import { tenantNamed } from "../../tenants/auth/tenants.ts";
import { type ClusterApi, ClusterState, type Upload } from "../../tenants/cluster/state.ts";
import { refreshTenants } from "../../tenants/roster/copy.ts";
import { CopiedObject } from "./copied.ts";

export class Cluster extends CopiedObject implements Omit<ClusterApi, "claim"> {
  readonly #relay = loadRelay(this.env, this.ctx);
  #state = this.#open();

  async claim(ids: string[], tenant: string) {
    // An id changes hands if its owner is gone, which an old copy of the roster cannot tell.
    if (ids.some((id) => (this.#state.status(id)?.claimedBy ?? tenant) !== tenant)) await refreshTenants(this.#relay);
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

  protected reopen(): void {
    this.#state = this.#open();
  }

  #open() {
    return new ClusterState(objectSql(this.ctx.storage), Date.now);
  }
}
