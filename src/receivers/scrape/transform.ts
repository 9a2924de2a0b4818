import type { Batch } from "../../codec/batch/batch.ts";
import { escapeNames } from "../../codec/batch/escape.ts";
import { distinctValues } from "../../codec/batch/label-values.ts";
import { readBatch } from "../../codec/batch/read.ts";
import type { Page, PageOptions } from "../../codec/exposition/page.ts";
import { pageInput } from "../../codec/exposition/read-page.ts";
import { escapeLabelName, escapeMetricName } from "../../codec/exposition/write-text.ts";
import { MetricMetadata_MetricType as Type } from "../../codec/generated/prometheus/write_pb.ts";
import type { ScrapeJob } from "../../config/sections/scrape.ts";
import type { Filtered } from "../../model/payload.ts";
import { type FamilyMetadata, NAME_LABEL } from "../../model/series.ts";
import { keepSelected } from "../../pipeline/keep-selected.ts";
import { anonymize, anonymizeLabels } from "../../policy/anonymize.ts";
import { rename, renamed } from "../../policy/rename.ts";
import type { Relay } from "../../runtime/relay.ts";
import { secretOf } from "../../runtime/secret.ts";

/** What the series of a family add to its name. */
const SUFFIXES = ["", "_total", "_bucket", "_sum", "_count", "_gsum", "_gcount", "_info"];

const AS_WRITTEN = { batch: (batch: Batch) => batch, metric: (name: string) => name, label: (name: string) => name };
/**
 * A Telemeter server refuses a name with a dot, and telemeter-client's rules know `k.dot` as `k_dot`. The job's own
 * names are escaped too, so that either spelling hides a label.
 */
const ESCAPED = { batch: escapeNames, metric: escapeMetricName, label: escapeLabelName };

/** In the order of telemeter-client: `match`, `labels`, `rename`, `anonymize`. */
export function transformer({ env }: Relay, job: ScrapeJob, { metadata }: Page) {
  const hidden = job.anonymize;
  const salt = hidden && secretOf(env, hidden, "salt");
  const names = job.telemeter ? ESCAPED : AS_WRITTEN;
  const compoundNames = new Set(metadata.filter(isCompound).map(({ family }) => names.metric(family)));
  const renames = Object.fromEntries(Object.entries(job.rename).map((pair) => pair.map(names.metric)));
  return (batch: Batch, filtered: Filtered): Batch => {
    const named = rename(names.batch(matching(batch, job, filtered).withLabels(job.labels)), renames, compoundNames);
    return hidden ? anonymize(named, hidden.labels.map(names.label), salt ?? "") : named;
  };
}

/** A label that `anonymize` hides in a series must not travel in its exemplar. */
export function exemplarTransformer({ env }: Relay, { anonymize: hidden }: ScrapeJob): PageOptions["exemplarLabels"] {
  if (!hidden) return undefined;
  const salt = secretOf(env, hidden, "salt") ?? "";
  return (labels) => anonymizeLabels(labels, hidden.labels, salt);
}

/** The metadata of the families that `match` leaves, under their new names. */
export function keptMetadata(job: ScrapeJob, { series, metadata }: Page): FamilyMetadata[] {
  if (metadata.length === 0) return [];
  const names = new Set(readBatch(pageInput(series), (batch) => distinctValues(matching(batch, job, {}), NAME_LABEL)));
  return metadata.flatMap((facts) => {
    const suffix = SUFFIXES.find((suffix) => names.has(facts.family + suffix));
    if (suffix === undefined) return [];
    return [{ ...facts, family: renamedFamily(facts.family, isCompound(facts) ? "" : suffix, job) }];
  });
}

/** OpenMetrics names a counter's family without the `_total` that its series, and so `rename`, have. */
function renamedFamily(family: string, suffix: string, job: ScrapeJob): string {
  const series = renamed(family + suffix, job.rename);
  return series.endsWith(suffix) ? series.slice(0, series.length - suffix.length) : series;
}

function isCompound({ type }: FamilyMetadata): boolean {
  return type === Type.HISTOGRAM || type === Type.SUMMARY;
}

function matching(batch: Batch, { match }: ScrapeJob, filtered: Filtered): Batch {
  return match.length > 0 ? keepSelected(batch, match, "scrape_match", filtered) : batch;
}
