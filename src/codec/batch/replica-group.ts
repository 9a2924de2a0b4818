import type { Batch } from "./batch.ts";

// The names that Mimir, the Prometheus Operator and Thanos give the label.
export const REPLICA_LABELS = ["__replica__", "prometheus_replica", "replica"];

/**
 * Which HA replica a batch is from, or "". Mimir and Cortex keep or drop a whole request by its first series, so
 * batches that differ in this are never merged.
 */
export function replicaGroup(batch: Batch): string {
  if (batch.counts.series === 0) return "";
  const replicas = REPLICA_LABELS.map((name) => batch.labelValue(0, name));
  return replicas.some(Boolean) ? JSON.stringify([batch.labelValue(0, "cluster"), ...replicas]).slice(0, 512) : "";
}
