import type * as api from "../api/index.ts";
import type { MetricsFormat } from "../model/payload.ts";
import { WRITE_HEADERS } from "../model/write-headers.ts";
import { callsOf, JSON_HEADERS, readJson } from "./calls.ts";
import type { CallOptions, ClientOptions } from "./transport.ts";

export type RelayClient = ReturnType<typeof createClient>;

/** Each method has the name of its definition in the API, and takes that definition's input as one object. */
export function createClient(options: ClientOptions) {
  const calls = callsOf(options);
  return { ...adminCalls(calls), ...senderCalls(calls) };
}

function adminCalls({ json, text, bytes, post }: ReturnType<typeof callsOf>) {
  return {
    health: json<typeof api.health>("GET", "/healthz"),
    live: json<typeof api.live>("GET", "/live"),
    ready: json<typeof api.ready>("GET", "/healthz/ready"),
    version: json<typeof api.version>("GET", "/version"),
    openApi: json<typeof api.openApi>("GET", "/openapi.json"),
    metrics: text<typeof api.metrics>("GET", "/metrics"),
    federate: text<typeof api.federate>("GET", "/federate"),

    status: json<typeof api.status>("GET", "/admin/status"),
    history: json<typeof api.history>("GET", "/admin/history"),
    listScrapes: json<typeof api.listScrapes>("GET", "/admin/scrapes"),
    readCluster: json<typeof api.readCluster>("GET", "/admin/clusters/:id"),

    listTenants: json<typeof api.listTenants>("GET", "/admin/tenants"),
    addTenant: json<typeof api.addTenant>("POST", "/admin/tenants"),
    readTenant: json<typeof api.readTenant>("GET", "/admin/tenants/:name"),
    changeTenant: json<typeof api.changeTenant>("PATCH", "/admin/tenants/:name"),
    removeTenant: json<typeof api.removeTenant>("DELETE", "/admin/tenants/:name"),
    addToken: json<typeof api.addToken>("POST", "/admin/tenants/:tenant/tokens"),
    revokeToken: json<typeof api.revokeToken>("DELETE", "/admin/tenants/:tenant/tokens/:id"),
    whoami: json<typeof api.whoami>("GET", "/admin/whoami"),
    listChanges: json<typeof api.listChanges>("GET", "/admin/changes"),

    pause: json<typeof api.pause>("POST", "/admin/destinations/:destination/pause"),
    resume: json<typeof api.resume>("POST", "/admin/destinations/:destination/resume"),
    flush: json<typeof api.flush>("POST", "/admin/destinations/:destination/flush"),
    moveBacklog: json<typeof api.moveBacklog>("POST", "/admin/destinations/:destination/backlog/move"),
    skipBacklog: json<typeof api.skipBacklog>("POST", "/admin/destinations/:destination/backlog/skip"),
    discardBacklog: json<typeof api.discardBacklog>("POST", "/admin/destinations/:destination/backlog/discard"),

    listDeadLetters: json<typeof api.listDeadLetters>("GET", "/admin/dead-letters"),
    readDeadLetter: json<typeof api.readDeadLetter>("GET", "/admin/dead-letters/:id"),
    downloadDeadLetter: bytes<typeof api.downloadDeadLetter>("GET", "/admin/dead-letters/:id/payload"),
    replayDeadLetter: json<typeof api.replayDeadLetter>("POST", "/admin/dead-letters/:id/replay"),
    discardDeadLetter: json<typeof api.discardDeadLetter>("DELETE", "/admin/dead-letters/:id"),
    replayDeadLetters: json<typeof api.replayDeadLetters>("POST", "/admin/dead-letters/replay"),
    discardDeadLetters: json<typeof api.discardDeadLetters>("POST", "/admin/dead-letters/discard"),

    startBackup: json<typeof api.startBackup>("POST", "/admin/backup"),
    readBackupPage: bytes<typeof api.readBackupPage>("GET", "/admin/backup/:id/page"),
    reopen: json<typeof api.reopen>("POST", "/admin/reopen"),
    startRestore: json<typeof api.startRestore>("POST", "/admin/restore"),
    /** `body` is what `readBackupPage` gave. */
    async restorePage({ body, ...fields }: { id: string; number: number; body: Uint8Array }, options?: CallOptions) {
      const headers = { "content-type": "application/octet-stream" };
      await post<typeof api.restorePage>("/admin/restore/:id/pages/:number", body, headers, options, fields);
    },
    finishRestore: json<typeof api.finishRestore>("POST", "/admin/restore/:id/finish"),

    relabel: json<typeof api.relabel>("POST", "/admin/relabel"),
    previewRelabel: json<typeof api.previewRelabel>("POST", "/admin/relabel/preview"),
    previewAggregation: json<typeof api.previewAggregation>("POST", "/admin/aggregation/preview"),
    configuredRules: json<typeof api.configuredRules>("GET", "/admin/relabel/rules"),
    capture: json<typeof api.capture>("POST", "/admin/capture"),
    trace: json<typeof api.trace>("POST", "/admin/trace"),
    cardinality: json<typeof api.cardinality>("GET", "/admin/cardinality"),

    listClients: json<typeof api.listClients>("GET", "/admin/clients"),
    revokeClient: json<typeof api.revokeClient>("POST", "/admin/clients/:id/revoke"),
    restoreClient: json<typeof api.restoreClient>("POST", "/admin/clients/:id/restore"),
    removeClient: json<typeof api.removeClient>("DELETE", "/admin/clients/:id"),
    listReports: json<typeof api.listReports>("GET", "/admin/reports"),
    readReport: json<typeof api.readReport>("GET", "/admin/reports/:id"),
    exportReport: bytes<typeof api.exportReport>("GET", "/admin/reports/:id/export"),

    readTestSeries: text<typeof api.readTestSeries>("GET", "/admin/test-data/:prefix/series"),
    cleanTestData: json<typeof api.cleanTestData>("DELETE", "/admin/test-data/:prefix"),
  };
}

function senderCalls({ json, post }: ReturnType<typeof callsOf>) {
  return {
    register: json<typeof api.register>("POST", "/register"),
    authenticate: json<typeof api.authenticate>("POST", "/authenticate"),
    synthesize: json<typeof api.synthesize>("POST", "/synthesize"),

    /** `synthesize` for a body that is already JSON, whose payloads then arrive byte for byte. */
    async synthesizeText({ body }: { body: string | Uint8Array }, options?: CallOptions) {
      const answer = await post<typeof api.synthesize>("/synthesize", body, JSON_HEADERS, options);
      return readJson(answer) as api.OutputOf<typeof api.synthesize>;
    },

    /** `body` is the report's JSON text. A registered client gives its id here and its issued token in `options`. */
    async report(input: { body: string | Uint8Array; registrationId?: string }, options?: CallOptions) {
      const { body, registrationId } = input;
      const headers = registrationId
        ? { ...JSON_HEADERS, "x-telemetry-registration-id": registrationId }
        : JSON_HEADERS;
      return readJson(await post<typeof api.report>("/report", body, headers, options)) as api.OutputOf<
        typeof api.report
      >;
    },

    /** `body` is a remote write message in block Snappy. */
    async write(input: { body: Uint8Array; format?: MetricsFormat }, options?: CallOptions): Promise<void> {
      const headers = WRITE_HEADERS[input.format ?? "remote-write-1"];
      await post<typeof api.write>("/api/v1/write", input.body, headers, options);
    },

    /** `body` is OTLP's protobuf, or with `json` its JSON. Gives the answer's bytes, which are in the same encoding. */
    writeOtlp(input: { body: string | Uint8Array; json?: boolean }, options?: CallOptions): Promise<Uint8Array> {
      const headers = input.json ? JSON_HEADERS : { "content-type": "application/x-protobuf" };
      return post<typeof api.writeOtlp>("/v1/metrics", input.body, headers, options);
    },

    async writeInflux(
      { body, ...fields }: { body: string | Uint8Array; precision?: string; db?: string },
      options?: CallOptions,
    ): Promise<void> {
      await post<typeof api.writeInflux>("/write", body, { "content-type": "text/plain" }, options, fields);
    },

    /** Sends a page as a Pushgateway client does. `group` is what follows `/metrics/job/`, such as `backup/instance/db-1`. */
    async push({ body, group }: { body: string | Uint8Array; group: string }, options?: CallOptions): Promise<void> {
      const parts = group.split("/");
      // A URL resolves dots, and would then name another route.
      if (parts.some((part) => /^\.{0,2}$/.test(part)))
        throw new RangeError("a part of the group is empty, or only dots");
      const path = `/metrics/job/${parts.map((part) => encodeURIComponent(part).replaceAll("%40", "@")).join("/")}`;
      await post(path, body, { "content-type": "text/plain" }, options);
    },

    async importText(
      input: { body: string | Uint8Array; openMetrics?: boolean },
      options?: CallOptions,
    ): Promise<void> {
      const headers = { "content-type": input.openMetrics ? "application/openmetrics-text" : "text/plain" };
      await post<typeof api.importText>("/api/v1/import/prometheus", input.body, headers, options);
    },
  };
}
