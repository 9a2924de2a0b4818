import {
  type Credentials,
  type Registration,
  readCredentials,
  writeAuthentication,
} from "../../codec/suse/registration.ts";
import type { UpstreamAnswer } from "../../http/upstream/fetch.ts";
import type { Sql } from "../../storage/sql.ts";
import type { Refusal, Renewal } from "../../tenants/suse-clients/upstream-token.ts";

export type Post = (route: "register" | "authenticate", body: string, secrets: string[]) => Promise<UpstreamAnswer>;

interface Identity {
  registration: Registration;
  credentials?: Credentials;
}

/**
 * The relay as a client of one upstream. The real server honours only a client's latest token, so this runs in the
 * registry alone, and one renewal serves everyone who asks meanwhile. Each address has an identity of its own, so a
 * token never reaches another host.
 */
export class UpstreamIdentity {
  #renewal: Promise<Renewal> | undefined;

  constructor(
    private readonly sql: Sql,
    private readonly address: string,
    private readonly post: Post,
  ) {}

  async credentials(refusal: Refusal | undefined): Promise<Renewal> {
    if (this.#renewal) return this.#renewal;
    const identity = this.#load();
    const { registration, credentials } = identity;
    if (credentials && credentials.token !== refusal?.token) {
      return { credentials: { ...credentials, clientId: registration.clientId } };
    }
    this.#renewal = this.#renew(identity, refusal?.forgotten ?? false).finally(() => {
      this.#renewal = undefined;
    });
    return this.#renewal;
  }

  async #renew(identity: Identity, forgotten: boolean): Promise<Renewal> {
    if (identity.credentials && !forgotten) {
      const body = writeAuthentication(identity.credentials.id, identity.registration);
      const answer = await this.post("authenticate", body, [JSON.parse(body).regHash.value]);
      if (answer.status !== 401) return this.#settle("authenticate", identity.registration, answer);
    }
    const answer = await this.#register(identity.registration);
    if (answer.status !== 409) return this.#settle("register", identity.registration, answer);
    // It exists, so the reply to an earlier attempt was lost with its id. Only a new timestamp gets another.
    const timestamp = new Date(Math.max(Date.now(), Date.parse(identity.registration.timestamp) + 1)).toISOString();
    const registration = { ...identity.registration, timestamp };
    return this.#settle("register", registration, await this.#register(registration));
  }

  #register(clientRegistration: Registration): Promise<UpstreamAnswer> {
    return this.post("register", JSON.stringify({ clientRegistration }), []);
  }

  #settle(route: string, registration: Registration, { status, headers, reason, body }: UpstreamAnswer): Renewal {
    const failed = (status: number, why: string): Renewal => ({
      failure: { status, retryAfter: headers.get("retry-after"), reason: `the relay could not ${route}: ${why}` },
    });
    if (status < 200 || status > 299) {
      // No bundle is to blame, so a status that would make dead letters of them becomes one that holds them.
      const blamesData = status >= 400 && status < 500 && ![401, 403, 404, 405, 407, 408, 429].includes(status);
      return blamesData ? failed(403, `${status} ${reason}`) : failed(status, reason);
    }
    const credentials = credentialsIn(body);
    if (!credentials) return failed(404, "the answer is not a SUSE telemetry server's: check suse.upstream.url");
    this.#save({ registration, credentials });
    return { credentials: { ...credentials, clientId: registration.clientId } };
  }

  #load(): Identity {
    const [row] = this.sql.query<{ identity: string }>(
      "SELECT identity FROM upstreams WHERE address = ?",
      this.address,
    );
    if (row) return JSON.parse(row.identity);
    const registration = { clientId: crypto.randomUUID(), systemUUID: "", timestamp: new Date().toISOString() };
    this.#save({ registration });
    return { registration };
  }

  #save(identity: Identity): void {
    this.sql.query("INSERT OR REPLACE INTO upstreams VALUES (?, ?)", this.address, JSON.stringify(identity));
  }
}

/** The reader's own message is dropped, because it could quote a token. */
function credentialsIn(body: Uint8Array): Credentials | undefined {
  try {
    return readCredentials(body);
  } catch {
    return undefined;
  }
}
