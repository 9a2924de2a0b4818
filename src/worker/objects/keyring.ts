import { answer } from "../../queue/peers.ts";
import { loadRelay } from "../../runtime/load-relay.ts";
import { objectSql } from "../../storage/sql.ts";
import { type KeyringApi, storedSigningKey } from "../../tenants/auth/keyring.ts";
import type { RosterHost } from "../../tenants/roster/call.ts";
import { Roster } from "../../tenants/roster/roster.ts";
import { CopiedObject } from "./copied.ts";

/** One object of this class holds the signing key, and another the roster. */
export class Keyring extends CopiedObject implements KeyringApi, RosterHost {
  #roster: Roster | undefined;

  signingKey(): string {
    return storedSigningKey(objectSql(this.ctx.storage));
  }

  roster(method: string, args: unknown[]): unknown {
    const { storage } = this.ctx;
    this.#roster ??= new Roster(
      objectSql(storage),
      loadRelay(this.env, this.ctx).config,
      (at) => void storage.setAlarm(at),
    );
    return answer(this.#roster, method, args);
  }

  override alarm(): void {
    this.roster("ring", []);
  }

  protected reopen(): void {
    this.#roster = undefined;
  }
}
