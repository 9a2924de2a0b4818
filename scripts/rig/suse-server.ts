// A stand-in for SUSE's telemetry server, which no distribution packages. It answers as the recordings show.
import { createHash, randomBytes } from "node:crypto";
import { once } from "node:events";
import { createServer, type IncomingHttpHeaders, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { text } from "node:stream/consumers";
import { type VerifiedBundle, type VerifiedReport, verifyReport } from "./suse-verifier.ts";

export interface SuseRequest {
  /** "register", "authenticate" or "report". */
  route: string;
  headers: IncomingHttpHeaders;
  body: string;
}

export interface SuseAnswer {
  status: number;
  headers?: Record<string, string>;
  body?: string;
}

/** An answer in place of the real one; no answer; a closed connection; or the real work, then a closed connection. */
export type SuseFault = SuseAnswer | "hang" | "reset" | "lose-reply";

interface Client {
  hashable: string;
  token: string;
  registrationDate: string;
}

export class SuseServer {
  /** The value for `suse.upstream.url`. */
  url = "";
  readonly requests: SuseRequest[] = [];
  /** Accepted reports, in order. A repeat is listed again, though the real server would store its items once. */
  readonly reports: (VerifiedReport & { registrationId: string })[] = [];
  /** Why each report that got a 400 did. */
  readonly refusals: string[] = [];
  /** By registration id. */
  readonly clients = new Map<string, Client>();
  nextId = 1n;
  /** Asked about every request. */
  misbehave: ((request: SuseRequest) => SuseFault | undefined | Promise<SuseFault | undefined>) | undefined;

  readonly #server = createServer((request, response) => {
    this.#serve(request, response).catch(() => response.destroy());
  });

  get bundles(): VerifiedBundle[] {
    return this.reports.flatMap((report) => report.bundles);
  }

  expireTokens(): void {
    for (const client of this.clients.values()) client.token = newToken();
  }

  forgetClients(): void {
    this.clients.clear();
  }

  /** After `stop`, listens on the same port again and remembers everything. */
  async start(port = this.url ? Number(new URL(this.url).port) : 0): Promise<this> {
    await once(this.#server.listen(port, "127.0.0.1"), "listening");
    this.url = `http://127.0.0.1:${(this.#server.address() as AddressInfo).port}/telemetry`;
    return this;
  }

  async stop(): Promise<void> {
    const closed = new Promise((resolve) => this.#server.close(resolve));
    this.#server.closeAllConnections();
    await closed;
  }

  async #serve(incoming: IncomingMessage, response: ServerResponse): Promise<void> {
    const route = (incoming.url ?? "").replace("/telemetry/", "");
    const request = { route, headers: incoming.headers, body: await text(incoming) };
    this.requests.push(request);
    const fault = await this.misbehave?.(request);
    if (fault === "hang") return;
    if (fault === "lose-reply") this.#answer(request);
    if (typeof fault === "string") return void response.destroy();
    const { status, headers, body } = fault ?? this.#answer(request);
    response.writeHead(status, { "content-type": "application/json", ...headers }).end(body);
  }

  #answer(request: SuseRequest): SuseAnswer {
    try {
      if (request.route === "register") return this.#register(request.body);
      if (request.route === "authenticate") return this.#authenticate(request.body);
      if (request.route === "report") return this.#report(request);
      return { status: 404, body: "404 page not found" };
    } catch (error) {
      this.refusals.push((error as Error).message);
      return refusal(400, (error as Error).message);
    }
  }

  #register(body: string): SuseAnswer {
    const { clientId, systemUUID = "", timestamp } = JSON.parse(body).clientRegistration ?? {};
    if (!clientId || !timestamp) throw new Error("missing registration clientId or timestamp");
    const hashable = `${clientId}|${systemUUID}|${timestamp}`;
    if ([...this.clients.values()].some((client) => client.hashable === hashable)) {
      return refusal(409, "specified registration already exists");
    }
    const id = String(this.nextId++);
    const client = { hashable, token: newToken(), registrationDate: new Date().toISOString() };
    this.clients.set(id, client);
    return credentials(id, client);
  }

  #authenticate(body: string): SuseAnswer {
    const { method, value } = JSON.parse(body).regHash;
    const id = /"registrationId":\s*(\d+)/.exec(body)?.[1] ?? "";
    const client = this.clients.get(id);
    if (!client) return refusal(401, "Client not registered", "register");
    if (createHash(method).update(client.hashable).digest("hex") !== value) {
      return refusal(401, "Registration mismatch", "register");
    }
    client.token = newToken();
    return credentials(id, client);
  }

  #report({ headers, body }: SuseRequest): SuseAnswer {
    const registrationId = String(headers["x-telemetry-registration-id"]);
    const client = this.clients.get(registrationId);
    if (!client || !headers.authorization) return refusal(401, "Invalid Registration Id", "register");
    if (headers.authorization !== `Bearer ${client.token}`)
      return refusal(401, "Invalid Authorization", "authenticate");
    this.reports.push({ ...verifyReport(body), registrationId });
    return { status: 200, body: JSON.stringify({ processingId: 0, processedAt: new Date().toISOString() }) };
  }
}

export function startSuseServer(port?: number): Promise<SuseServer> {
  return new SuseServer().start(port);
}

function credentials(id: string, { token, registrationDate }: Client): SuseAnswer {
  const body = `{"registrationId":${id},"authToken":"${token}","registrationDate":"${registrationDate}"}`;
  return { status: 200, body };
}

function refusal(status: number, error: string, scope?: string): SuseAnswer {
  const challenge = { "www-authenticate": `Bearer realm="suse-telemetry-service" scope="${scope}"` };
  return { status, headers: scope ? challenge : {}, body: JSON.stringify({ error }) };
}

function newToken(): string {
  return [1, 2, 3].map(() => randomBytes(12).toString("base64url")).join(".");
}
