import { formatSeries, type Labels } from "../../../model/series.ts";
import { remembered } from "../../state/remembered.ts";

// The lab opens on an example that shows each kind of outcome: kept, changed, dropped and colliding.

const EXAMPLE_RULES = `- action: drop
  source_labels: [__name__]
  regex: go_.*
- action: replace
  source_labels: [instance]
  regex: (.+):\\d+
  target_label: instance
- action: labeldrop
  regex: pod
`;

const EXAMPLE_SERIES = `up{job="node", instance="db-1:9100"}
go_goroutines{job="node", instance="db-1:9100"}
go_threads{job="api", pod="api-x2k"}
http_requests_total{job="api", pod="api-x2k", code="200"}
http_requests_total{job="api", pod="api-m9q", code="200"}
http_requests_total{job="api", pod="api-m9q", code="500"}
queue_depth{job="billing", queue="invoices"}
`;

export const draftRules = remembered("sessionStorage", "lab-rules", EXAMPLE_RULES);
export const draftSeries = remembered("sessionStorage", "lab-series", EXAMPLE_SERIES);

export function setDraftSeries(series: Labels[]): void {
  draftSeries.set(series.map((labels) => `${formatSeries(labels)}\n`).join(""));
}
