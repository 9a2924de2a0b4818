// No Kubernetes runs here. These tests do what the kubelet would do with the rendered objects, and run the real command.
import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { parse, parseAllDocuments, stringify } from "yaml";
import manifest from "../../package.json" with { type: "json" };
import { startBucket } from "../../scripts/rig/bucket.ts";
import { freePort } from "../../scripts/rig/ports.ts";
import { startGroup } from "../../scripts/rig/process-group.ts";
import { until } from "../../scripts/rig/until.ts";
import { createClient } from "../../src/client/index.ts";
import { runCli } from "../support/cli.ts";
import { codeBlocks } from "../support/manual.ts";
import { CLI, scratchFolder } from "../support/relay.ts";
import { startUpstream } from "../support/upstream.ts";

const CHART = "charts/telemetry-relay";
const TOKEN = "the-token-of-plant-7";
const MONITORED = { serviceMonitor: { enabled: true }, prometheusRule: { enabled: true, labels: { release: "main" } } };
const CLUSTER = { cluster: { bucket: "s3://relay/prod", existingSecret: "bucket" } };

function helm(command, values, ...flags) {
  const file = join(scratchFolder(), "values.yaml");
  writeFileSync(file, stringify(values));
  return execFileSync("helm", [...command, "--values", file, ...flags], { encoding: "utf8", stdio: "pipe" });
}

/** The rendered objects, by kind. */
function render(values, chart = CHART) {
  const documents = parseAllDocuments(helm(["template", "edge", chart], values, "--namespace", "metrics"));
  expect(documents.flatMap(({ errors }) => errors)).toEqual([]);
  return Object.fromEntries(documents.map((each) => each.toJS()).map((object) => [object.kind, object]));
}

const podOf = ({ StatefulSet, Deployment }) => (StatefulSet ?? Deployment).spec.template.spec;
const secretOf = ({ Secret }, key) => atob(Secret.data[key]);

/** Starts the pod's container with a folder for each volume. `secrets` are those that the chart only names. */
async function startPod(objects, secrets = {}) {
  const { containers, volumes } = podOf(objects);
  const [{ args, volumeMounts, envFrom, ports, ...container }] = containers;
  const places = { "$(POD_IP)": "127.0.0.1", "0.0.0.0": "127.0.0.1" };
  for (const { containerPort } of ports) places[`:${containerPort}`] = `:${await freePort()}`;
  for (const { name, mountPath } of volumeMounts.filter(({ mountPath }) => mountPath !== "/tmp")) {
    places[mountPath] = scratchFolder();
    for (const { configMap, secret } of volumes.find((volume) => volume.name === name)?.projected?.sources ?? []) {
      const { metadata, data } = configMap ? objects.ConfigMap : objects.Secret;
      expect((configMap ?? secret).name).toBe(metadata.name);
      for (const key in data) writeFileSync(join(places[mountPath], key), configMap ? data[key] : atob(data[key]));
    }
  }
  const placed = (text) => Object.entries(places).reduce((rest, [from, to]) => rest.replace(from, to), text);
  const checked = await runCli(["check", "--strict", placed("/etc/telemetry-relay/relay.yaml")]);
  expect(checked).toMatchObject({ code: 0 });

  const env = Object.assign({}, ...envFrom.map(({ secretRef }) => secrets[secretRef.name]));
  const pod = startGroup([process.execPath, CLI, ...args.map(placed)], { env });
  onTestFinished(pod.kill);
  const [, url] = await pod.printed(/is listening on (\S+)\n/);
  for (const { httpGet } of [container.startupProbe, container.livenessProbe, container.readinessProbe]) {
    const { containerPort } = ports.find(({ name }) => name === httpGet.port);
    const probed = placed(`${httpGet.scheme}://0.0.0.0:${containerPort}${httpGet.path}`);
    await until(async () => (await fetch(probed)).ok);
  }
  return { ...pod, url };
}

async function forwarding() {
  const upstream = await startUpstream();
  const config = {
    tenants: [{ name: "plant-7", token_file: "plant-7", limits: { active_series: 2_000_000 } }],
    remote_write: [{ url: `${upstream.url}/api/v1/write`, authorization: { credentials_file: "central" } }],
  };
  return { upstream, values: { config, secrets: { "plant-7": TOKEN, central: "the-backend's-token" } } };
}

test.each([
  ["its defaults", {}],
  ["a cluster, with monitoring", { ...CLUSTER, ...MONITORED }],
])("the chart passes helm lint with %s", (_, values) => {
  expect(helm(["lint", "--strict", CHART], values)).toContain("0 chart(s) failed");
});

test("the chart has the package's version", () => {
  const { version, appVersion } = parse(readFileSync(`${CHART}/Chart.yaml`, "utf8"));
  expect([version, appVersion]).toEqual([manifest.version, manifest.version]);
});

test("a single relay is not root, has a volume, delivers, and answers its ServiceMonitor", async () => {
  const { upstream, values } = await forwarding();
  const objects = render({ ...values, ...MONITORED });
  expect(podOf(objects).securityContext).toMatchObject({ runAsNonRoot: true, runAsUser: 1000 });
  expect(objects.StatefulSet.spec).toMatchObject({
    replicas: 1,
    volumeClaimTemplates: [{ metadata: { name: "data" } }],
  });
  expect(objects.StatefulSet.spec.template.metadata.labels).toEqual(objects.Service.spec.selector);
  expect(JSON.stringify(objects.ConfigMap)).not.toContain(TOKEN);

  const pod = await startPod(objects);
  await createClient({ url: pod.url, token: TOKEN }).importText({ body: "up 1\n" });
  expect((await until(() => upstream.accepted()[0])).headers.authorization).toBe("Bearer the-backend's-token");
  await createClient({ url: pod.url, token: secretOf(objects, "admin-token") }).status();

  const { selector, endpoints } = objects.ServiceMonitor.spec;
  const [{ port, authorization }] = endpoints;
  expect(objects.Service.metadata.labels).toMatchObject(selector.matchLabels);
  expect(objects.Service.spec.ports).toMatchObject([{ name: port }]);
  expect(authorization.credentials.name).toBe(objects.Secret.metadata.name);
  const page = await createClient({ url: pod.url, token: secretOf(objects, authorization.credentials.key) }).metrics();
  expect(page).toContain("telemetry_relay_build_info");
  expect(await pod.stop()).toBe(0);
});

test("the pods of a cluster need no volume, and are one relay", async () => {
  const bucket = await startBucket();
  onTestFinished(bucket.kill);
  const { upstream, values } = await forwarding();
  const objects = render({ ...values, cluster: { bucket: bucket.url, existingSecret: "bucket" } });
  expect(Object.keys(objects)).toEqual(expect.arrayContaining(["Deployment", "PodDisruptionBudget", "NetworkPolicy"]));
  const secrets = { bucket: { ...bucket.env, RELAY_CLUSTER_KEY: "k".repeat(64) } };
  const pods = [await startPod(objects, secrets), await startPod(objects, secrets)];

  await createClient({ url: pods[0].url, token: TOKEN }).importText({ body: "up 1\n" });
  await until(() => upstream.accepted()[0]);
  const other = createClient({ url: pods[1].url, token: secretOf(objects, "admin-token") });
  await until(async () => (await other.status()).destinations[0].counters.delivered === 1);
});

test("the packaged chart has the shipped alert rules, and Prometheus takes them", () => {
  const folder = scratchFolder();
  execFileSync("helm", ["package", CHART, "--destination", folder], { stdio: "pipe" });
  const { metadata, spec } = render(MONITORED, join(folder, `telemetry-relay-${manifest.version}.tgz`)).PrometheusRule;
  expect(metadata.labels.release).toBe("main");
  expect(spec).toEqual(parse(readFileSync("monitoring/alerts.yaml", "utf8")));
  writeFileSync(join(folder, "rules.yaml"), stringify(spec));
  execFileSync("promtool", ["check", "rules", join(folder, "rules.yaml")]);
});

test("the probes and the ServiceMonitor follow the relay's TLS", () => {
  const withTls = (more) => ({
    ...MONITORED,
    config: { tls_server_config: { cert_file: "c", key_file: "k", ...more } },
  });
  const objects = render({ ...withTls(), extraSecrets: ["certificate"] });
  expect(podOf(objects).containers[0].readinessProbe.httpGet.scheme).toBe("HTTPS");
  expect(podOf(objects).volumes[0].projected.sources.at(-1)).toEqual({ secret: { name: "certificate" } });
  expect(objects.ServiceMonitor.spec.endpoints).toMatchObject([
    { scheme: "https", port: objects.Service.spec.ports[0].name },
  ]);
  expect(podOf(render(withTls({ client_ca_file: "ca" }))).containers[0].livenessProbe).toHaveProperty("tcpSocket");
});

test("a Secret of one's own takes the place of the chart's", () => {
  const objects = render({ ...MONITORED, existingSecret: "mine" });
  expect(objects.Secret).toBeUndefined();
  expect(podOf(objects).volumes[0].projected.sources[1]).toEqual({ secret: { name: "mine" } });
  expect(objects.ServiceMonitor.spec.endpoints[0].authorization.credentials.name).toBe("mine");
});

test.each([
  [{ cluster: { bucket: "s3://relay" } }, "cluster.existingSecret must name a Secret with RELAY_CLUSTER_KEY"],
  [{ existingSecret: "mine", secrets: { a: "b" } }, "give either secrets or existingSecret"],
  [{ secrets: { pin: 12345678 } }, "secrets.pin must be text"],
])("the values %j are refused, with the fix", (values, message) => {
  expect(() => render(values)).toThrow(message);
});

test("the manual's values give a configuration with no mistake or trap", async () => {
  const { code } = codeBlocks("docs/containers.md").find(({ language }) => language === "yaml");
  const input = render(parse(code)).ConfigMap.data["relay.yaml"];
  expect(await runCli(["check", "--strict", "-"], { input })).toMatchObject({ code: 0 });
});
