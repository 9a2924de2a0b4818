import type { Batch } from "../../codec/batch/batch.ts";
import { firstWithout } from "../../codec/batch/label-values.ts";
import type { TelemeterConfig } from "../../config/sections/telemeter.ts";
import { RelayError } from "../../model/error.ts";
import { formatSeries, type Labels } from "../../model/series.ts";
import { printable } from "../../model/text.ts";
import { keepSelected } from "../../pipeline/keep-selected.ts";
import type { WriteRequest } from "../../pipeline/request.ts";
import type { Tenant } from "../../tenants/auth/tenants.ts";

export interface Cluster {
  tenant: Tenant;
  id: string;
}

/** What `/authorize` tells a client to put on every series. */
export function requiredLabels(telemeter: TelemeterConfig, id: string): Labels {
  return { ...telemeter.required_labels, [telemeter.partition_label]: id };
}

/** What a Telemeter server does to a cluster's series. The id is also forced, so that no rule can change it. */
export function clusterRequest(
  telemeter: TelemeterConfig,
  { tenant, id }: Cluster,
  required: Labels,
): Omit<WriteRequest, "input"> {
  const { whitelist, elide_labels, labels, partition_label } = telemeter;
  return {
    tenant,
    cluster: id,
    labels: { ...labels, [partition_label]: id },
    prepare(batch, filtered) {
      requireLabels(batch, required);
      // Metadata has no labels, so one cluster's would pass the whitelist and describe every other's metrics.
      const series = batch.keepMetadata(0, 0);
      const kept = whitelist ? keepSelected(series, whitelist, "whitelist", filtered) : series;
      return kept.withLabels(Object.fromEntries(elide_labels.map((name) => [name, ""])));
    },
  };
}

function requireLabels(batch: Batch, required: Labels): void {
  for (const [name, value] of Object.entries(required)) {
    const series = firstWithout(batch, name, value);
    if (series === undefined) continue;
    const found = printable(formatSeries(batch.labelsOf(series)), 300);
    throw new RelayError("invalid", `every series of this cluster needs the label ${name}="${value}": found ${found}`);
  }
}
