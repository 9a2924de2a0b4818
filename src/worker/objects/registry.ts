import { UpstreamIdentity } from "../../exporters/suse/identity.ts";
import { postUpstream, upstreamAddress } from "../../exporters/suse/post.ts";
import { loadRelay } from "../../runtime/load-relay.ts";
import { objectSql } from "../../storage/sql.ts";
import { type RegistryApi, suseConfigOf } from "../../tenants/suse-clients/api.ts";
import { type Candidate, type ClientFilter, ClientStore, type Scope } from "../../tenants/suse-clients/client-store.ts";
import { openRegistry } from "../../tenants/suse-clients/schema.ts";
import type { Refusal } from "../../tenants/suse-clients/upstream-token.ts";
import { CopiedObject } from "./copied.ts";

/** One for the whole relay: its SUSE clients, and its own identity as a client of the upstream. */
export class Registry extends CopiedObject implements RegistryApi {
  readonly #relay = loadRelay(this.env, this.ctx);
  readonly #sql = openRegistry(objectSql(this.ctx.storage));
  readonly #clients = new ClientStore(this.#sql);
  #identity: UpstreamIdentity | undefined;

  register(scope: Scope, candidate: Candidate) {
    return this.#clients.register(scope, candidate, suseConfigOf(this.#relay));
  }

  enrol(scope: Scope, candidates: Candidate[]) {
    return this.#clients.enrol(scope, candidates, suseConfigOf(this.#relay));
  }

  authenticate(id: string, proof: string) {
    return this.#clients.authenticate(id, proof);
  }

  list(filter: ClientFilter) {
    return this.#clients.list(filter);
  }

  setRevoked(id: string, revoked: boolean) {
    return this.#clients.setRevoked(id, revoked);
  }

  remove(id: string) {
    return this.#clients.remove(id);
  }

  removeTestClients(prefix: string, limit: number) {
    return this.#clients.removeTestClients(prefix, limit);
  }

  endedTokens() {
    return this.#clients.endedTokens();
  }

  skipIds(count: number) {
    this.#clients.skipIds(count, this.#relay.config.suse?.first_client_id);
  }

  upstreamCredentials(refusal: Refusal | undefined) {
    const { upstream } = suseConfigOf(this.#relay);
    if (!upstream) throw new Error("suse.upstream is not configured");
    this.#identity ??= new UpstreamIdentity(this.#sql, upstreamAddress(upstream), (route, body, secrets) =>
      postUpstream(this.#relay, upstream, route, { body, secrets }),
    );
    return this.#identity.credentials(refusal);
  }

  protected reopen(): void {
    openRegistry(this.#sql);
    this.#identity = undefined;
  }
}
