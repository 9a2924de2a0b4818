import { readCatalogue, readDirectory } from "../../storage/outbox/format-1.ts";
import type { Sql } from "../../storage/sql.ts";
import type { Dependencies } from "../dependencies.ts";
import type { OldDirectoryApi } from "../messages.ts";
import { type Answering, answer, DIRECTORY } from "../peers.ts";
import { Directory } from "./directory.ts";

/** Opens an object as the directory, or as one of format 1, which is only read. */
export class DirectoryHost implements Answering {
  #directory: Directory | undefined;

  constructor(
    private readonly sql: Sql,
    private readonly dependencies: Dependencies,
  ) {}

  ask(name: string, method: string, args: unknown[]): unknown {
    const old: OldDirectoryApi = { catalogue: () => readCatalogue(this.sql), listings: () => readDirectory(this.sql) };
    if (name !== DIRECTORY) return answer(old, method, args);
    this.#directory ??= new Directory(this.sql, this.dependencies);
    return answer(this.#directory, method, args);
  }
}
