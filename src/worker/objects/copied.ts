import { DurableObject } from "cloudflare:workers";
import { answer } from "../../queue/peers.ts";
import type { Env } from "../../runtime/env.ts";
import { TableCopy } from "../../storage/table-copy.ts";

/** An object that a backup copies table by table. `admin/backup/objects.ts` lists them. */
export abstract class CopiedObject extends DurableObject<Env> {
  #copy: TableCopy | undefined;

  tables(method: string, args: unknown[]): unknown {
    this.#copy ??= new TableCopy(this.ctx.storage, () => this.reopen());
    return answer(this.#copy, method, args);
  }

  /** A restore has replaced the tables, so all that was read from them is out of date. */
  protected abstract reopen(): void;
}
