// A made-up Kubernetes cluster, as one Prometheus sees it: target after target, each with its families in order.
import type { Labels } from "../../src/model/series.ts";
import { Random } from "../rig/random.ts";

export interface ClusterSeries {
  /** Sorted by name. */
  labels: Labels;
  /** The number that both remote write versions give the metric's type. */
  type: number;
  help: string;
}

export const CLUSTER_NAME = "prod-eu-west-1";

const COUNTER = 1;
const GAUGE = 2;
const HISTOGRAM = 3;

const NAMESPACES = ["shop", "payments", "search", "identity", "logistics", "kube-system", "monitoring", "ingress"];
const APPS = ["checkout", "cart", "gateway", "catalog", "ledger", "indexer", "session", "mailer", "router", "coredns"];
const SUBSYSTEMS = [
  "http_server",
  "http_client",
  "grpc_server",
  "db_pool",
  "cache",
  "queue",
  "workqueue",
  "rest_client",
];
const MEASURES = ["requests", "errors", "retries", "timeouts", "sent_bytes", "received_bytes", "evictions", "opened"];
const LEVELS = ["in_flight", "capacity", "idle", "last_success_seconds", "size_bytes", "oldest_age_seconds"];
const RUNTIME = ["alloc", "heap_idle", "heap_inuse", "heap_released", "stack_inuse", "mspan_inuse", "next_gc", "sys"];
const CONTAINER = ["cpu_usage_seconds", "cpu_cfs_periods", "fs_reads", "fs_writes", "memory_failures", "oom_events"];
const POD_STATES = ["info", "status_ready", "status_running", "status_waiting", "state_started", "resource_limits"];
const ROUTES = [
  "/",
  "/healthz",
  "/api/v1/orders",
  "/api/v1/orders/:id",
  "/api/v1/users/:id",
  "/api/v2/search",
  "/login",
];
const BUCKETS = ["0.005", "0.01", "0.025", "0.05", "0.1", "0.25", "0.5", "1", "2.5", "5", "10", "+Inf"];
const NAME_LETTERS = "bcdfghjklmnpqrstvwxz2456789";
const HEX = "0123456789abcdef";

/** Never ends, and never repeats a series. */
export function* clusterSeries(seed: number): Generator<ClusterSeries, never> {
  const random = new Random(seed);
  const nodes = random.list(60, 60, () => `ip-10-0-${random.int(0, 255)}-${random.int(2, 254)}.ec2.internal`);
  for (;;) {
    // Of the series, about three fifths are then applications', a quarter kubelets' and the rest kube-state-metrics'.
    if (random.chance(0.72)) yield* application(random);
    else yield* random.chance(0.85) ? kubelet(random, random.pick(nodes)) : kubeState(random, nodes);
  }
}

function podLabels(random: Random) {
  const container = random.pick(APPS);
  const pod = `${container}-${random.text(10, NAME_LETTERS)}-${random.text(5, NAME_LETTERS)}`;
  const external = { cluster: CLUSTER_NAME, prometheus_replica: "prometheus-k8s-0" };
  return { ...external, namespace: random.pick(NAMESPACES), container, pod };
}

function* application(random: Random): Generator<ClusterSeries> {
  const pod = podLabels(random);
  const target = { ...pod, job: pod.container, instance: `10.128.${random.int(0, 255)}.${random.int(2, 254)}:8080` };
  for (const name of RUNTIME) yield series(`go_memstats_${name}_bytes`, GAUGE, target);
  for (const subsystem of random.shuffled(SUBSYSTEMS).slice(0, 3)) {
    const prefix = random.chance(0.5) ? subsystem : `${pod.container}_${subsystem}`;
    const routes = random.shuffled(ROUTES).slice(0, random.int(1, 3));
    for (const level of LEVELS) yield series(`${prefix}_${level}`, GAUGE, target);
    for (const measure of MEASURES) {
      for (const route of routes) {
        yield series(`${prefix}_${measure}_total`, COUNTER, {
          ...target,
          route,
          code: random.pick(["200", "404", "503"]),
        });
      }
    }
    for (const route of routes) yield* histogram(`${prefix}_duration_seconds`, { ...target, route });
  }
  yield series("up", GAUGE, target);
}

function* histogram(family: string, labels: Labels): Generator<ClusterSeries> {
  for (const le of BUCKETS) yield series(`${family}_bucket`, HISTOGRAM, { ...labels, le }, family);
  for (const suffix of ["sum", "count"]) yield series(`${family}_${suffix}`, HISTOGRAM, labels, family);
}

function* kubelet(random: Random, node: string): Generator<ClusterSeries> {
  const containers = random.list(20, 40, () => ({
    ...podLabels(random),
    node,
    job: "kubelet",
    instance: `${node}:10250`,
    id: `/kubepods/burstable/pod${random.text(32, HEX)}/${random.text(64, HEX)}`,
  }));
  for (const measure of CONTAINER) {
    for (const container of containers) yield series(`container_${measure}_total`, COUNTER, container);
  }
}

/** As in a kubelet's, each series is of another pod than the one before. */
function* kubeState(random: Random, nodes: string[]): Generator<ClusterSeries> {
  const target = { job: "kube-state-metrics", instance: `10.129.${random.int(0, 255)}.${random.int(2, 254)}:8443` };
  const uid = () => [8, 4, 4, 4, 12].map((length) => random.text(length, HEX)).join("-");
  const pods = random.list(60, 140, () => ({ ...podLabels(random), ...target, uid: uid(), node: random.pick(nodes) }));
  for (const state of POD_STATES) {
    for (const pod of pods) yield series(`kube_pod_container_${state}`, GAUGE, pod);
  }
}

function series(name: string, type: number, labels: Labels, family = name): ClusterSeries {
  const sorted = Object.entries({ __name__: name, ...labels }).sort(([a], [b]) => (a < b ? -1 : 1));
  return { labels: Object.fromEntries(sorted), type, help: `The ${family.replaceAll("_", " ")} of this process.` };
}
