export type * from "../api/index.ts";
export type { Labels } from "../model/series.ts";
export { createClient, type RelayClient } from "./client.ts";
export { ApiError } from "./error.ts";
export { everyItem, everyStep } from "./paging.ts";
export type { CallOptions, ClientOptions } from "./transport.ts";
