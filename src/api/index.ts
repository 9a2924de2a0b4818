// Every definition. The OpenAPI description lists whichever of these exports are endpoints.
export * from "./cardinality.ts";
export * from "./clusters.ts";
export * from "./dead-letters.ts";
export * from "./destinations.ts";
export type { Endpoint, InputOf, OutputOf } from "./endpoint.ts";
export type { BundleView, Page, SeriesView, Step } from "./fields.ts";
export * from "./health.ts";
export * from "./history.ts";
export * from "./influx.ts";
export * from "./metrics.ts";
export * from "./otlp.ts";
export * from "./relabel.ts";
export * from "./scrapes.ts";
export * from "./status.ts";
export * from "./suse.ts";
export * from "./suse-admin.ts";
export * from "./test-data.ts";
export * from "./trace.ts";
