import { DurableObject } from "cloudflare:workers";
import { type KeyringApi, storedSigningKey } from "../auth/keyring.ts";
import type { Env } from "../runtime/env.ts";
import { objectSql } from "../storage/sql.ts";

export class Keyring extends DurableObject<Env> implements KeyringApi {
  signingKey(): string {
    return storedSigningKey(objectSql(this.ctx.storage));
  }
}
