import { DurableObject } from "cloudflare:workers";
import { dependenciesOf } from "../../queue/dependencies.ts";
import { DirectoryHost } from "../../queue/directory/host.ts";
import type { Answering } from "../../queue/peers.ts";
import type { Env } from "../../runtime/env.ts";
import { loadRelay } from "../../runtime/load-relay.ts";
import { objectSql } from "../../storage/sql.ts";

/** One for the whole relay. */
export class Directory extends DurableObject<Env> implements Answering {
  readonly #host = new DirectoryHost(
    objectSql(this.ctx.storage, this.ctx.id),
    dependenciesOf(loadRelay(this.env, this.ctx)),
  );

  ask(name: string, method: string, args: unknown[]) {
    return this.#host.ask(name, method, args);
  }
}
