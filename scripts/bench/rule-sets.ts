import type { Labels } from "../../src/model/series.ts";
import { clusterSeries } from "./cluster.ts";

export interface RuleSet {
  name: string;
  /** Given, as they are, to both programs. */
  rules: object[];
  /** Which series the rules let through, worked out without either. */
  keeps(labels: Labels): boolean;
}

/** The first names that the cluster yields, which are mostly its common ones. */
function metricNames(count: number): Set<string> {
  const names = new Set<string>();
  const cluster = clusterSeries(1);
  while (names.size < count) names.add(cluster.next().value.labels.__name__ ?? "");
  return names;
}

const KEPT_NAMES = metricNames(200);

export const THREE_RULES: RuleSet = {
  name: "three rules",
  rules: [
    { action: "drop", source_labels: ["__name__"], regex: "go_memstats_.*" },
    { source_labels: ["instance"], regex: "(.+):\\d+", target_label: "host", replacement: "$1" },
    { action: "labeldrop", regex: "prometheus_replica" },
  ],
  keeps: ({ __name__ = "" }) => !__name__.startsWith("go_memstats_"),
};

export const RULE_SETS: RuleSet[] = [
  { name: "drop a label", rules: [{ action: "labeldrop", regex: "prometheus_replica" }], keeps: () => true },
  {
    name: "keep 200 names",
    rules: [{ action: "keep", source_labels: ["__name__"], regex: [...KEPT_NAMES].join("|") }],
    keeps: (labels) => KEPT_NAMES.has(labels.__name__ ?? ""),
  },
  {
    name: "ten mixed rules",
    rules: [
      { action: "drop", source_labels: ["__name__"], regex: "go_memstats_.*" },
      { action: "drop", source_labels: ["__name__", "le"], regex: ".+_bucket;(0\\.005|0\\.025|2\\.5)" },
      {
        action: "keep",
        source_labels: ["namespace"],
        regex: "shop|payments|search|identity|logistics|kube-system|ingress",
      },
      { source_labels: ["instance"], regex: "(.+):\\d+", target_label: "host", replacement: "$1" },
      { source_labels: ["pod"], regex: "(.+)-[a-z0-9]+-[a-z0-9]{5}", target_label: "workload", replacement: "$1" },
      { target_label: "region", replacement: "eu-west" },
      { action: "hashmod", source_labels: ["pod"], modulus: 8, target_label: "shard" },
      { action: "uppercase", source_labels: ["namespace"], target_label: "team" },
      { action: "labelmap", regex: "prometheus_(.+)", replacement: "$1" },
      { action: "labeldrop", regex: "prometheus_replica|id" },
    ],
    keeps: ({ __name__ = "", le = "", namespace }) =>
      !__name__.startsWith("go_memstats_") && !["0.005", "0.025", "2.5"].includes(le) && namespace !== "monitoring",
  },
];
