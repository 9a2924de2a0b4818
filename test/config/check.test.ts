import { describe, expect, it } from "vitest";
import { checkConfig } from "../../src/config/check.ts";
import { formatFinding } from "../../src/config/document/finding.ts";

const URL = "https://metrics.example.com/api/v1/push";
const SOUND = {
  auth: "{admin_token_env: ADMIN}",
  tenants: "[{name: a, token_env: A}]",
  remote_write: `[{url: "${URL}"}]`,
};

const findingsOf = (text, options?) => checkConfig(text, options).findings.map((finding) => formatFinding(finding));

/** A sound configuration with these sections in place of its own. */
const withSections = (sections) =>
  Object.entries({ ...SOUND, ...sections })
    .map(([key, value]) => `${key}: ${value}\n`)
    .join("");
const destination = (keys) => ({ remote_write: `[{url: "${URL}", ${keys}}]` });
const tenant = (keys) => ({ tenants: `[{name: a, ${keys}}]` });

it("finds nothing in a sound configuration, and fills in its defaults", () => {
  const { value, findings } = checkConfig(withSections({}));
  expect(findings).toEqual([]);
  expect(value.remote_write[0]).toMatchObject({
    name: "default",
    mode: "staged",
    remote_timeout: 30_000,
    queue_config: { max_bytes: 2 ** 30, on_full: "block" },
  });
  expect(value.auth.anonymous).toBe(false);
  expect(JSON.parse(JSON.stringify(value))).toEqual(value);
});

it("reports every mistake in one pass, each with its line", () => {
  const text = `auth:
  admin_token_env: RELAY ADMIN
  read_token_sha256: abc
tenants:
  - name: plant-7
    token_env: PLANT
    lables: {site: plant-7}
  - name: plant-7
    token_env: PLANT
remote_write:
  - name: central
    url: metrics.example.com/push
    tenants: [plant7]
    remote_timeout: 30
    proxy_url: proxy:3128
    queue_config:
      max_bytes: lots
    write_relabel_configs:
      - source_label: [job]
        regex: (a
        action: keep
      - action: hashmod
        target_label: shard
  - mode: direct
`;
  const { value, findings } = checkConfig(text);
  expect(value).toBeUndefined();
  const errors = findings.filter(({ severity }) => severity === "error");
  expect(errors.map(({ line, message }) => `${line} ${message}`)).toEqual(
    [
      "2 auth.admin_token_env: must be the name of a variable",
      "3 auth.read_token_sha256: must be 64 hex digits",
      '7 unknown key "lables"; did you mean "labels"?',
      "8 tenants[1].name: is the same as tenants[0].name",
      "9 tenants[1].token_env: is the same as tenants[0].token_env",
      "12 remote_write[0].url: must be a URL",
      '13 remote_write[0].tenants[0]: unknown tenant "plant7"; did you mean "plant-7"?',
      "14 remote_write[0].remote_timeout: must be a duration with its unit",
      "15 remote_write[0].proxy_url: must be a URL that starts with http://",
      "17 remote_write[0].queue_config.max_bytes: must be a size",
      '19 unknown key "source_label"; did you mean "source_labels"?',
      "20 remote_write[0].write_relabel_configs[0].regex: ",
      "22 remote_write[0].write_relabel_configs[1]: the action hashmod needs a modulus",
      "24 remote_write[1].url: is missing",
      "24 remote_write[1].mode: must be staged or proxy",
      "24 remote_write[1].name: is missing",
    ].map((start) => expect.stringContaining(start)),
  );
});

it("reports every mistake of one rule at once, and each only once", () => {
  const rules = "write_relabel_configs: [{action: hashmod, regex: (a, modulus: -1}, {action: dorp}, 5]";
  expect(findingsOf(withSections(destination(rules))).sort()).toEqual(
    [
      "[0].modulus: expected a whole number",
      "[0].regex: not a valid RE2 pattern",
      "[0]: the action hashmod needs a target_label",
      "[1].action: unknown action",
      "[2]: must be a mapping",
    ].map((part) => expect.stringContaining(part)),
  );
});

it("reports every missing part of a credential at once", () => {
  expect(findingsOf(withSections(destination("sigv4: {}")))).toEqual(
    ["region: is missing", "needs access_key", "needs secret_key"].map((part) => expect.stringContaining(part)),
  );
});

describe.each([
  [
    "error",
    [
      [{ remotewrite: "[]" }, 'did you mean "remote_write"?'],
      [{ xyzzy: "1" }, "the keys here are auth, tenants, tenant_defaults"],
      [destination("timeout: 5s"), 'did you mean "remote_timeout"?'],
      [destination("remote_timeout: 5s, remoteTimeout: 6s"), '"remote_timeout" is already given on line 3'],
      [destination("name: suse"), "is the name of the queue of SUSE reports"],
      [destination("tenants: [a, anonymous]"), "it needs auth.anonymous: true"],
      [destination("tenants: a"), "must be a list"],
      [destination("queue_config: {max_shards: 0}"), "must be at least 1"],
      [
        destination("basic_auth: {username: u}, authorization: {credentials_env: T}"),
        "give either this or authorization",
      ],
      [destination("authorization: {credentials_env: T, credentials_file: t}"), "give either this or credentials_env"],
      [destination('name: "a\\nb"'), "on one line"],
      [destination('name: ".."'), "is reserved"],
      [{ remote_write: "[{url: 'https://u:p@example.com/push', bearer_token_env: T}]" }, "must not hold a user"],
      [{ remote_write: "[{url: 'https://u:100%@example.com/push'}]" }, "move them to basic_auth"],
      [destination("headers: {Content-Type: text/plain}"), "the relay sets this header itself"],
      [destination("headers: {x-org: a}, tenant_header: X-Org"), "is the same as remote_write[0].tenant_header"],
      [destination("secret_headers: [{name: Host, value_env: H}]"), "the relay sets this header itself"],
      [destination("tenant_header: Authorization"), "is for credentials"],
      [
        {
          scrape: `[{name: a, url: "${URL}", telemeter: {url: "${URL}", upload_url: "https://b", id: c, token_env: T, tls_config: {server_name: d}}}]`,
        },
        "these URLs lead to several",
      ],
      [destination("tls_config: {cert_file: c.pem}"), "needs one cert and one key"],
      [destination("tls_config: {insecure_skip_verify: true}"), "certificates are always verified"],
      [destination("azuread: {cloud: AzurePublic}"), "azuread.oauth: is missing"],
      [destination("sigv4: {region: r, access_key: a, secret_key_env: S, profile: x}"), "reads no AWS profile"],
      [destination("sigv4: {region: r, access_key: a, secret_key_env: S, external_id: x}"), "add role_arn"],
      [destination("basicAuth: {username: {name: s, key: user}}"), "refers to a Kubernetes object"],
      [destination(`oauth2: {clientId: {secret: {}}, clientSecretEnv: S, tokenUrl: "${URL}"}`), "or for a secret use"],
      [destination('bearer_token: "<secret>"'), "what Prometheus's status page shows"],
      [tenant(`token: "\${TOKEN}"`), "does not expand variables in values: name the variable in token_env"],
      [tenant('token: "%{TOKEN}"'), "does not expand variables"],
      [tenant("token_env: ADMIN"), "is the same as auth.admin_token_env"],
      [tenant("token_env: A, labels: {__name__: x}"), "would give every metric the same name"],
      [{ telemeter: "{whitelist: ['{a=']}" }, "telemeter.whitelist[0]: "],
    ],
  ],
  [
    "warning",
    [
      [destination("queue_config: {capacity: 2500}"), "capacity is ignored"],
      [destination("queueConfig: {minShards: 1}"), "minShards is ignored"],
      [destination("metadata_config: {send: true}"), "metadata_config is ignored"],
      [destination("mode: proxy, queue_config: {max_shards: 2}"), "has no effect on new data in proxy mode"],
      [destination("queue_config: {min_backoff: 1m}"), "is longer than max_backoff"],
      [destination("headers: {Authorization: Bearer x}"), "seems to be a secret"],
      [destination("headers: {X-Api-Key: abc}"), "secret_headers can read one from a variable"],
      [{ scrape: "[{name: a, url: 'https://a', telemeter: {url: 'http://b', id: c, token_env: T}}]" }, "in the clear"],
      [destination("write_relabel_configs: [{action: labelkeep, regex: job}]"), "labelkeep removes __name__"],
      [destination("write_relabel_configs: [{target_label: a, replacement: $1xx}]"), `write \${1}xx`],
      [{ remote_write: "[{url: 'https://metrics.example.com'}]" }, "does not look like a write endpoint"],
      [{ remote_write: "[{url: 'http://example.com/push', bearer_token_env: T}]" }, "credentials cross the network"],
      [destination("write_relabel_configs: [{target_label: a, replacement: '{{job}}'}]"), "{{...}} is vmagent's"],
      [{ remote_write: "[]" }, "metrics are refused with 503"],
      [{ auth: "{}" }, "has no admin_token"],
      [{ auth: "{admin_token_env: ADMIN, anonymous: yes}" }, "anyone who can reach the relay"],
      [{ tenants: "[]" }, "every sender is refused"],
      [tenant("token: short"), "is short enough to guess"],
      [tenant("labels: {}"), "has no token"],
      [{ tenants: "[{name: a, token_env: A}, {name: b, token_env: B}]" }, "their series can collide"],
      [{ telemeter: "{whitelist: []}" }, "every series is dropped"],
      [{ telemeter: "{whitelist: [up], tenant: b}" }, "telemeter.tenant: has no effect without authorize_url"],
      [
        { scrape: `[{name: a, url: "${URL}", tenant: a, telemeter: {url: "${URL}", id: c, token_env: T}}]` },
        "scrape[0].tenant: has no effect",
      ],
      [{ telemeter: "{}" }, "every series that a cluster uploads is kept"],
      [{ suse: "{upstream: {url: 'https://example.com/telemetry/report'}}" }, "should be the base URL"],
    ],
  ],
])("gives one %s", (severity, cases) => {
  it.each(cases)("for %j", (sections, message) => {
    const { value, findings } = checkConfig(withSections(sections));
    expect(findings).toMatchObject([{ severity, message: expect.stringContaining(message) }]);
    expect(value === undefined).toBe(severity === "error");
  });
});

it.each(["{password_env: P}", '{username: "", password_env: P}'])("takes basic_auth with no user: %s", (keys) => {
  expect(findingsOf(withSections(destination(`basic_auth: ${keys}`)))).toEqual([]);
});

it.each([
  "managed_identity: {client_id: ''}",
  "managed_identity: {}",
  "workloadIdentity: {clientId: a}",
  "sdk: {tenant_id: a}",
])("refuses Azure's %s, and says what to give", (keys) => {
  const { value, findings } = checkConfig(withSections(destination(`azuread: {${keys}}`)));
  expect(value).toBeUndefined();
  expect(findings[0].message).toContain("never takes the identity of the machine");
});

describe("a rule and a forced label", () => {
  const forcing = 'token_env: A, labels: {site: x, gone: ""}';
  const inTenant = (rule) => findingsOf(withSections(tenant(`${forcing}, write_relabel_configs: [${rule}]`)));
  const inDestination = (rule) =>
    findingsOf(withSections({ ...tenant(forcing), ...destination(`write_relabel_configs: [${rule}]`) }));

  it.each([
    ["{target_label: site, replacement: y}", "target_label"],
    ["{target_label: site, replacement: ''}", "target_label"],
    ["{source_labels: [site], regex: x, target_label: site, replacement: y}", "target_label"],
    ["{action: uppercase, source_labels: [site], target_label: site}", "target_label"],
    ["{action: lowercase, source_labels: [job], target_label: site}", "target_label"],
    ["{action: hashmod, source_labels: [job], modulus: 2, target_label: site}", "target_label"],
    ["{action: labelmap, regex: place, replacement: site}", "replacement"],
    ["{action: labeldrop, regex: si.*}", "regex"],
    ["{action: labelkeep, regex: __name__|job}", "regex"],
  ])("%s is said to be undone", (rule, field) => {
    const warning = [expect.stringMatching(`warning: .*configs\\[0\\].${field}: the tenant "a" forces site, `)];
    expect([inTenant(rule), inDestination(rule)]).toEqual([warning, warning]);
  });

  it.each([
    "{source_labels: [site], target_label: place}",
    "{source_labels: [site], regex: '', target_label: site, replacement: unknown}",
    "{action: keepequal, source_labels: [place], target_label: site}",
    "{action: labeldrop, regex: gone|pod}",
    "{action: labelkeep, regex: __name__|site}",
  ])("%s is not", (rule) => {
    expect([inTenant(rule), inDestination(rule)]).toEqual([[], []]);
  });

  it("do not meet at a destination that the tenant does not reach", () => {
    const sections = {
      tenants: "[{name: a, token_env: A, labels: {site: x}}, {name: b, token_env: B}]",
      federate: "{enabled: true}",
      ...destination("tenants: [b], write_relabel_configs: [{action: labeldrop, regex: site}]"),
    };
    expect(findingsOf(withSections(sections))).toEqual([]);
  });
});

describe("tenants at one destination", () => {
  const withLabels = (labels, sections = {}) => {
    const tenants = labels.map((each, n) => ({ name: `t${n}`, token_env: `T${n}`, labels: each }));
    return findingsOf(withSections({ tenants: JSON.stringify(tenants), ...sections }));
  };

  it.each([
    ["one forces nothing", [{ site: "a" }, {}], '"t0" from "t1"'],
    ["two force the same value", [{ site: "a" }, { site: "b" }, { site: "a" }], '"t0" from "t2"'],
    ["they force different labels", [{ site: "a" }, { constructor: "b" }], '"t0" from "t1"'],
    ["one forces only a part of the other's", [{ env: "x", site: "a" }, { env: "x" }], '"t0" from "t1"'],
  ])("are named when %s, unless a header or routing keeps them apart", (_, labels, pair) => {
    expect(withLabels(labels)).toEqual([expect.stringContaining(`no forced label tells ${pair}`)]);
    expect(withLabels(labels, destination("tenant_header: X-Org"))).toEqual([]);
    expect(withLabels(labels, { ...destination("tenants: [t0]"), federate: "{enabled: true}" })).toEqual([]);
  });

  it("need no label that all of them force", () => {
    expect(
      withLabels([
        { a: "1", b: "1" },
        { b: "2", c: "1" },
        { a: "2", c: "2" },
      ]),
    ).toEqual([]);
  });
});

describe("for Cloudflare", () => {
  it.each([
    [tenant("token_file: token"), "line 2: tenants[0].token_file: works only under `serve`"],
    [tenant("token_env: OUTBOX"), "OUTBOX is one of the relay's own bindings"],
    [destination("tls_config: {ca_file: ca.pem}"), "tls_config: works only under `serve`"],
    [destination("bearer_token: written-in-the-file"), "becomes part of the Worker's code"],
    [{ remote_write: "[{url: 'http://localhost:9090/api/v1/write'}]" }, "cannot reach localhost or a bare IP address"],
  ])("also objects to %j", (sections, message) => {
    expect(findingsOf(withSections(sections))).toEqual([]);
    expect(findingsOf(withSections(sections), { deployed: true })).toEqual([expect.stringContaining(message)]);
  });

  it("refuses more secrets than a Worker may have", () => {
    const tenants = Array.from({ length: 128 }, (_, n) => ({
      name: `t${n}`,
      token_env: `T${n}`,
      labels: { n: `${n}` },
    }));
    expect(findingsOf(withSections({ tenants: JSON.stringify(tenants) }), { deployed: true })).toEqual([
      expect.stringContaining("129 secrets are named, and a Worker may have 128"),
    ]);
  });
});

describe("takes remote_write as people have it", () => {
  const plain = checkConfig(`
remote_write:
  - url: ${URL}
    protobuf_message: io.prometheus.write.v2.Request
    remote_timeout: 1m30s
    authorization: {credentials_file: /var/run/token}
    tls_config: {ca_file: ca.pem, server_name: metrics}
    queue_config: {max_samples_per_send: 2000}
    write_relabel_configs:
      - {source_labels: [job], target_label: app, action: lowercase}
`).value;

  it("in a prometheus.yml, and says what it ignores", () => {
    const { value, findings } = checkConfig(`global:
  external_labels: {site: a}
scrape_configs:
  - job_name: node
    static_configs: [{targets: ["localhost:9100"]}]
remote_write:
- url: ${URL}
  protobuf_message: io.prometheus.write.v2.Request
  remote_timeout: 90s
  bearer_token_file: /var/run/token
  follow_redirects: true
  proxy_from_environment: false
  tls_config: {ca_file: ca.pem, server_name: metrics, insecure_skip_verify: false}
  queue_config: {capacity: 10000, max_samples_per_send: 2_000}
  write_relabel_configs:
  - {source_labels: [job], target_label: app, action: lowercase}
`);
    expect(value.remote_write).toEqual(plain.remote_write);
    const ignored = findings.flatMap(({ message }) => /^\w+(?= is ignored)/.exec(message) ?? []);
    expect(ignored).toEqual(["global", "scrape_configs", "follow_redirects", "capacity"]);
  });

  const operator = `remoteWrite:
  - url: ${URL}
    messageVersion: V2.0
    remoteTimeout: 90s
    bearerTokenFile: /var/run/token
    tlsConfig: {caFile: ca.pem, serverName: metrics}
    queueConfig: {maxSamplesPerSend: 2000}
    writeRelabelConfigs:
      - {sourceLabels: [job], targetLabel: app, action: Lowercase}`;
  const resource = `apiVersion: monitoring.coreos.com/v1
kind: Prometheus
metadata: {name: main}
spec:
  replicas: 2
${operator.replace(/^/gm, "  ")}`;

  it.each([
    ["in the Operator's camelCase", operator],
    ["in a whole Prometheus resource", resource],
  ])("%s", (_, text) => {
    expect(checkConfig(text).value.remote_write).toEqual(plain.remote_write);
  });

  it("with the empty values that a status page, kubectl or a chart writes out", () => {
    const unset = `http_headers: null, proxy_url: "", proxyConnectHeader: {}, tlsConfig: {ca: {}, cert: {}, keyFile: ""}`;
    expect(checkConfig(withSections(destination(unset)))).toEqual(
      checkConfig(withSections(destination("tls_config: {}"))),
    );
  });

  it.each([
    'bearer_token: "", bearerTokenFile: ""',
    "basic_auth: {}",
    "basic_auth: null, oauth2: null",
    'basicAuth: {username: "", password: ""}',
    'authorization: {type: Bearer, credentials: ""}',
  ])("with a credential that is not set: %s", (keys) => {
    expect(checkConfig(withSections(destination(keys)))).toEqual(checkConfig(withSections({})));
    expect(findingsOf(withSections(destination(`${keys}, bearer_token_env: T`)))).toEqual([]);
  });

  it("with a user and password in its URL, which become basic_auth", () => {
    const { value } = checkConfig("remote_write: [{url: 'https://me:p%40ss@w@example.com/push?to=a@b'}]");
    expect(value.remote_write[0]).toMatchObject({
      url: "https://example.com/push?to=a@b",
      basic_auth: { username: "me", password: "p@ss@w" },
    });
  });

  it("with insecure_skip_verify on a URL that has no TLS", () => {
    const plainHttp = (keys) =>
      checkConfig(withSections({ remote_write: `[{url: 'http://example.com/push'${keys}}]` }));
    expect(plainHttp(", tls_config: {insecure_skip_verify: true}")).toEqual(plainHttp(""));
  });

  it("with AWS's and Azure's keys as the Operator spells them", () => {
    const read = (keys) => checkConfig(withSections(destination(keys))).value.remote_write[0];
    const aws = "region: r, accessKey: a, secretKeyEnv: S, roleArn: x, serviceName: s, useFIPSSTSEndpoint: true";
    expect(read(`sigv4: {${aws}}`).sigv4).toMatchObject({ role_arn: "x", service: "s", use_fips_sts_endpoint: true });
    expect(read("azureAd: {oauth: {clientId: a, clientSecretEnv: S, tenantId: t}}").azuread.oauth.tenant_id).toBe("t");
  });

  it("but not with an empty value where leaving the key out would open something", () => {
    const tls_server_config = '{cert_file: c, key_file: k, client_ca_file: ""}';
    expect(findingsOf(withSections({ tls_server_config }))).toEqual([expect.stringContaining("must not be empty")]);
  });

  it("and leaves the spelling of labels and headers alone", () => {
    const sections = { ...tenant("token_env: A, labels: {queueConfig: a}"), ...destination("headers: {tlsConfig: b}") };
    const { value } = checkConfig(withSections(sections));
    expect([value.tenants[0].labels, value.remote_write[0].headers]).toEqual([
      { queueConfig: "a" },
      { tlsConfig: "b" },
    ]);
  });
});

describe("never repeats a secret", () => {
  const places = [
    "auth:\n  admin_token: @\n",
    "auth:\n  admin_token:@\n",
    "auth:\n  admin_token @\n",
    "auth: {admin_token @}\n",
    "auth: {admin_token: @}\n",
    "auth:\n  admin_token_env: x-@\n  read_token_sha256: @\n",
    "tenants:\n  - name: a\n    token: @\n  - name: b\n    token: @\n",
    "tenants:\n  - name: a\n    token:\n    @\n",
    "remote_write:\n  - url: https://user:@@example.com/push?key=@\n",
    `remote_write:\n  - url: ${URL}\n    basic_auth: {username: u, password: @}\n    headers:\n      X-Key: @\n`,
    `remote_write:\n  - url: ${URL}\n    headers:\n      Authorization Bearer @: x\n`,
    `remote_write:\n  - url: ${URL}\n    headers: {X-Key:@}\n`,
  ];
  const secrets = [
    "S3CR",
    "S3CR: S3CR",
    "{S3CR}",
    "[S3CR",
    '"S3CR',
    '"a\\S3CR"',
    "ab,S3CR",
    "'a'S3CR",
    "é S3CR",
  ].concat([..."!*&%@`|>?-"].map((mark) => `${mark}S3CR`));

  it.each(places)("written as %j", (place) => {
    for (const secret of secrets) {
      const text = place.replace(/@(?!example)/g, () => secret);
      expect(findingsOf(text, { deployed: true }).join("\n"), text).not.toContain("S3CR");
    }
  });
});
