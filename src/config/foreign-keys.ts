import type { ForeignKey, Outline } from "./document/outline.ts";
import type { Entry } from "./document/tree.ts";
import { rewritePastedClient } from "./pasted-client.ts";

type ForeignKeys = Record<string, ForeignKey>;

const each = (keys: string[], foreign: ForeignKey): ForeignKeys =>
  Object.fromEntries(keys.map((key) => [key, foreign]));

const TOP_LEVEL: ForeignKeys = {
  global: {
    ignored: "Prometheus adds its external_labels before it sends; to force labels here, use a tenant's labels",
  },
  ...each(["scrape_configs", "scrape_config_files"], {
    ignored: "leave these jobs to Prometheus and have it write to the relay, or list fixed URLs under scrape",
  }),
  ...each(["rule_files", "alerting", "remote_read", "tracing", "runtime"], {
    ignored: "it is Prometheus's own business",
  }),
  kind: { ignored: "of a Kubernetes resource only spec.remoteWrite is read" },
  ...each(["apiVersion", "metadata", "status"], { translated: "nothing", into: () => [] }),
  spec: {
    translated: "its remoteWrite alone",
    into: ({ node }) => ("entries" in node ? node.entries.filter(({ key }) => key === "remoteWrite") : []),
  },
};

const bearer = (key: string): ForeignKey => ({
  translated: `authorization.${key}`,
  into: ({ line, node }) => [{ key: "authorization", line, node: { line, entries: [{ key, line, node }] } }],
});

const renamed = (key: string): ForeignKey => ({ translated: key, into: (entry) => [{ ...entry, key }] });

const PROXY: ForeignKeys = { proxyURL: renamed("proxy_url") };

const HTTP_CLIENT: ForeignKeys = {
  ...PROXY,
  bearer_token: bearer("credentials"),
  bearer_token_env: bearer("credentials_env"),
  bearer_token_file: bearer("credentials_file"),
  follow_redirects: { ignored: "a redirect is never followed, so that credentials reach no other host" },
  ...each(["enable_http2", "enableHTTP2", "round_robin_dns", "roundRobinDNS"], {
    ignored: "the runtime manages connections",
  }),
  http_headers: { refused: "use headers, or secret_headers" },
  azureAd: renamed("azuread"),
  google_iam: { refused: "use oauth2 or authorization" },
};

const MESSAGES = new Map([
  ["V1.0", "prometheus.WriteRequest"],
  ["V2.0", "io.prometheus.write.v2.Request"],
]);

function protobufMessage({ line, node }: Entry): Entry[] {
  const text = "text" in node ? MESSAGES.get(node.text) : undefined;
  return [{ key: "protobuf_message", line, node: text ? { line, value: text, text, quoted: true } : node }];
}

const DESTINATION: ForeignKeys = {
  metadata_config: { ignored: "the relay forwards the metadata that arrives, so set this in the sender" },
  messageVersion: { translated: "protobuf_message", into: protobufMessage },
};

const QUEUE: ForeignKeys = {
  capacity: { ignored: "the queue is on disk, bounded by max_bytes" },
  min_shards: { ignored: "sends run in parallel only while there is a backlog" },
  retryOnRateLimit: renamed("retry_on_http_429"),
  max_retries: { ignored: "staged data is retried until it is delivered" },
};

const AGGREGATION: ForeignKeys = {
  ...each(["flush_on_shutdown", "ignore_first_intervals", "ignore_first_sample_interval"], {
    ignored: "aggregation's state is on disk, so a restart changes no result",
  }),
  ...each(["ignore_old_samples", "enable_windows", "no_align_flush_to_interval"], {
    ignored: "a sample's own timestamp always picks its window",
  }),
};

const BY_SECTION: Record<string, ForeignKeys> = {
  "": TOP_LEVEL,
  remote_write: DESTINATION,
  queue_config: QUEUE,
  stream_aggregation: AGGREGATION,
  storage: each(["tsdb", "exemplars"], { ignored: "it is Prometheus's own business" }),
  oauth2: PROXY,
  sigv4: {
    profile: { refused: "the relay reads no AWS profile, so give it access_key and secret_key" },
    service_name: renamed("service"),
    useFIPSSTSEndpoint: renamed("use_fips_sts_endpoint"),
  },
  azuread: each(["managed_identity", "workload_identity", "sdk"], {
    refused:
      "the relay never takes the identity of the machine or pod that it runs on; give an application's under oauth",
    evenEmpty: true,
  }),
  tls_config: {
    insecure_skip_verify: {
      refused: "certificates are always verified; give ca_file, and server_name if the name differs",
      unlessFalse: true,
    },
    max_version: { refused: "the newest version that both sides know is used" },
    keySecret: { refused: "the relay cannot read a Kubernetes Secret; mount it and use key_file" },
  },
};

const SKIPS_EMPTY = ["tls_config", "basic_auth", "authorization", "oauth2", "sigv4", "azuread"];

/** Marks each section of the configuration's outline with the keys of Prometheus and its Operator that it may meet. */
export function addForeignKeys(outline: Outline, treat = (foreign: ForeignKey) => foreign, name = ""): Outline {
  const { items, properties } = outline;
  if (items) return { ...outline, items: addForeignKeys(items, treat, name) };
  if (!properties) return outline;
  const foreign = Object.entries({ ...(properties.basic_auth && HTTP_CLIENT), ...BY_SECTION[name] });
  return {
    ...outline,
    properties: Object.fromEntries(
      Object.entries(properties).map(([key, inner]) => [key, addForeignKeys(inner, treat, key)]),
    ),
    foreign: Object.fromEntries(foreign.filter(([key]) => !properties[key]).map(([key, each]) => [key, treat(each)])),
    ...(properties.basic_auth && { rewrite: rewritePastedClient }),
    // The Operator writes `ca: {}` and `cert: {}` into every tlsConfig, and Prometheus prints `username: ""`.
    ...(SKIPS_EMPTY.includes(name) && { skipsEmpty: true }),
  };
}
