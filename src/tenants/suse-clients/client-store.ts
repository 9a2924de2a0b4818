import type { SuseClient } from "../../api/suse-admin.ts";
import type { SuseConfig } from "../../config/schema.ts";
import { MAX_CLIENT_ID, MAX_TOKEN_TTL_MS, TEST_TOKEN_TTL_MS } from "../../model/suse-client.ts";
import type { Sql, SqlValue } from "../../storage/sql.ts";
import type { Origin } from "../auth/tenants.ts";

/** Whose clients: a tenant's own, with an empty prefix, or those of a test run in its name. */
export interface Scope {
  tenant: string;
  prefix: string;
  /** Stored with a new client. */
  origin?: Origin;
}

export interface Candidate {
  kind: SuseClient["kind"];
  key: string;
  /** Absent: it has no UUID of its own, and is given one for good. */
  clientId?: string;
  name: string;
  proofs?: string[];
}

export type Admission =
  { clients: SuseClient[] } | { refusal: "full" | "no_ids" } | { refusal: "exists" | "revoked"; client: SuseClient };

export interface ClientFilter {
  tenant?: string;
  prefix?: string;
  search?: string;
  /** The id of the last client of the page before. */
  after?: string;
  limit: number;
}

type Row = Omit<SuseClient, "revoked"> & { revoked: number };
type Bounds = Pick<SuseConfig, "max_clients" | "first_client_id">;

const COLUMNS = `CAST(id AS TEXT) AS id, tenant, prefix, client_id AS clientId, kind, name,
  registered_at AS registeredAt, revoked`;
const HAS_ID = "rowid = CAST(? AS INTEGER)";
const IS_SAME_CLIENT = "prefix = ? AND tenant = ? AND client_id = ? COLLATE NOCASE";

/** Undoes the transaction in which it is thrown. */
class Refused {
  constructor(readonly admission: Admission) {}
}

/** Every method is synchronous, so no two requests can be given one id. */
export class ClientStore {
  constructor(
    private readonly sql: Sql,
    private readonly now: () => number = Date.now,
  ) {}

  /** A new id, also for a client that has registered before with another timestamp. */
  register(scope: Scope, candidate: Candidate, bounds: Bounds): Admission {
    return this.#admit(() => {
      const same = this.#byKey(scope, candidate);
      const client = same ?? this.#byUuid(scope, candidate);
      if (client?.revoked) throw new Refused({ refusal: "revoked", client });
      if (same) throw new Refused({ refusal: "exists", client: same });
      return [this.#insert(scope, candidate, bounds)];
    });
  }

  /** The id that each candidate has, or else a new one. If one is refused, none is added. */
  enrol(scope: Scope, candidates: Candidate[], bounds: Bounds): Admission {
    return this.#admit(() =>
      candidates.map((candidate) => {
        const client = this.#byUuid(scope, candidate) ?? this.#byKey(scope, candidate);
        if (client?.revoked) throw new Refused({ refusal: "revoked", client });
        return client ?? this.#insert(scope, candidate, bounds);
      }),
    );
  }

  authenticate(id: string, proof: string): (SuseClient & { origin: Origin }) | undefined {
    const [client] = this.#select(`${HAS_ID} AND instr(proofs, ?) > 0`, id, proof);
    const [row] = this.sql.query<{ origin: string }>(`SELECT origin FROM clients WHERE ${HAS_ID}`, id);
    return client && row && { ...client, origin: JSON.parse(row.origin) };
  }

  /** By id, except that the client whose id is the search comes first. */
  list({ tenant, prefix, search = "", after, limit }: ClientFilter): SuseClient[] {
    const text = search.trim();
    const matches = "(?1 IS NULL OR tenant = ?1) AND (?2 IS NULL OR prefix = ?2)";
    const values = [tenant ?? null, prefix ?? null, text];
    const exact =
      after === undefined
        ? this.#select(`${matches} AND rowid = CAST(?3 AS INTEGER) AND CAST(id AS TEXT) = ?3`, ...values)
        : [];
    const others = this.#select(
      `${matches} AND rowid > CAST(?4 AS INTEGER) AND CAST(id AS TEXT) != ?3
       AND instr(lower(client_id || ' ' || name || ' ' || tenant || ' ' || prefix), lower(?3)) > 0
       ORDER BY clients.id LIMIT ?5`,
      ...[...values, after === undefined || after === text ? "0" : after, limit - exact.length],
    );
    return [...exact, ...others];
  }

  /** Covers every registration of the client, which would otherwise register again by itself. Returns how many. */
  setRevoked(id: string, revoked: boolean): number {
    const [named] = this.#select(HAS_ID, id);
    if (!named) return 0;
    const clients = this.#select(IS_SAME_CLIENT, named.prefix, named.tenant, named.clientId);
    this.sql.transaction(() => {
      for (const client of clients) {
        this.sql.query(`UPDATE clients SET revoked = ? WHERE ${HAS_ID}`, Number(revoked), client.id);
        if (revoked) this.#endTokens(client);
        else this.sql.query(`DELETE FROM ended_tokens WHERE ${HAS_ID}`, client.id);
      }
    });
    return clients.length;
  }

  /** Frees a registration's place. Its id is never given out again. */
  remove(id: string): number {
    return this.#remove(this.#select(HAS_ID, id));
  }

  removeTestClients(prefix: string, limit: number): number {
    return this.#remove(this.#select("prefix = ?1 AND ?1 != '' LIMIT ?2", prefix, limit));
  }

  /** Ids whose tokens may not have expired yet, and must be refused. */
  endedTokens(): string[] {
    const rows = this.sql.query<{ id: string }>(
      "SELECT CAST(id AS TEXT) AS id FROM ended_tokens WHERE until > ?",
      this.now(),
    );
    return rows.map(({ id }) => id);
  }

  /** The next `count` ids are never given out. */
  skipIds(count: number, firstId = "1"): void {
    const last = this.#followingId(BigInt(firstId)) + BigInt(Math.ceil(count)) - 1n;
    this.sql.query("UPDATE last_id SET id = ?", String(last));
  }

  #admit(work: () => SuseClient[]): Admission {
    try {
      return { clients: this.sql.transaction(work) };
    } catch (error) {
      if (error instanceof Refused) return error.admission;
      throw error;
    }
  }

  #insert({ tenant, prefix, origin = {} }: Scope, candidate: Candidate, bounds: Bounds): SuseClient {
    const { kind, key, clientId = crypto.randomUUID(), name, proofs = [] } = candidate;
    if (prefix === "" && this.#count(tenant, 1) > bounds.max_clients) throw new Refused({ refusal: "full" });
    const id = this.#nextId(BigInt(bounds.first_client_id));
    const registeredAt = this.now();
    this.sql.query(
      "INSERT INTO clients VALUES (CAST(? AS INTEGER), ?, ?, ?, ?, ?, ?, ?, ?, 0, ?)",
      ...[id, tenant, prefix, kind, key, clientId, name, proofs.join(" "), registeredAt, JSON.stringify(origin)],
    );
    return { id, tenant, prefix, clientId, kind, name, registeredAt, revoked: false };
  }

  #followingId(lowest: bigint): bigint {
    const following = BigInt(this.sql.query<{ id: string }>("SELECT id FROM last_id")[0]?.id ?? 0) + 1n;
    return following > lowest ? following : lowest;
  }

  #nextId(lowest: bigint): string {
    const id = this.#followingId(lowest);
    if (id > MAX_CLIENT_ID) throw new Refused({ refusal: "no_ids" });
    this.sql.query("UPDATE last_id SET id = ?", String(id));
    return String(id);
  }

  #count(tenant: string, change: number): number {
    const [row] = this.sql.query<{ clients: number }>(
      "INSERT INTO client_counts VALUES (?1, ?2) ON CONFLICT DO UPDATE SET clients = clients + ?2 RETURNING clients",
      tenant,
      change,
    );
    return row?.clients ?? 0;
  }

  #remove(clients: SuseClient[]): number {
    this.sql.transaction(() => {
      this.sql.query("DELETE FROM ended_tokens WHERE until <= ?", this.now());
      for (const client of clients) {
        this.sql.query(`DELETE FROM clients WHERE ${HAS_ID}`, client.id);
        if (client.prefix === "") this.#count(client.tenant, -1);
        this.#endTokens(client);
      }
    });
    return clients.length;
  }

  #endTokens({ id, prefix }: SuseClient): void {
    const until = this.now() + (prefix === "" ? MAX_TOKEN_TTL_MS : TEST_TOKEN_TTL_MS);
    this.sql.query("INSERT OR REPLACE INTO ended_tokens VALUES (CAST(? AS INTEGER), ?)", id, until);
  }

  #byKey({ prefix, tenant }: Scope, { kind, key }: Candidate): SuseClient | undefined {
    return this.#select("prefix = ? AND tenant = ? AND kind = ? AND key = ?", prefix, tenant, kind, key)[0];
  }

  #byUuid({ prefix, tenant }: Scope, { clientId }: Candidate): SuseClient | undefined {
    if (clientId === undefined) return undefined;
    return this.#select(`${IS_SAME_CLIENT} ORDER BY clients.id DESC LIMIT 1`, prefix, tenant, clientId)[0];
  }

  #select(condition: string, ...values: SqlValue[]): SuseClient[] {
    const rows = this.sql.query<Row>(`SELECT ${COLUMNS} FROM clients WHERE ${condition}`, ...values);
    return rows.map((row) => ({ ...row, revoked: row.revoked === 1 }));
  }
}
