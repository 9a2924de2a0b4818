import { DurableObject } from "cloudflare:workers";
import type { Env } from "../../runtime/env.ts";
import { objectSql } from "../../storage/sql.ts";
import { type KeyringApi, storedSigningKey } from "../../tenants/auth/keyring.ts";

export class Keyring extends DurableObject<Env> implements KeyringApi {
  signingKey(): string {
    return storedSigningKey(objectSql(this.ctx.storage));
  }
}
