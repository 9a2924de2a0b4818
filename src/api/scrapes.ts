import { z } from "zod";
import { endpoint } from "./endpoint.ts";
import { time } from "./fields.ts";

const faultCode = z.enum(["source", "page", "telemeter", "delivery", "series_refused"]);
export type ScrapeFaultCode = z.infer<typeof faultCode>;

export const scrapeStatus = z.object({
  name: z.string(),
  url: z.string().describe("Without credentials or query"),
  intervalMs: z.number(),
  health: z.enum(["up", "down", "unknown"]),
  lastAt: time.optional(),
  lastSuccessAt: time.optional(),
  lastError: z.string().optional(),
  lastErrorCode: faultCode.optional().describe("Which step failed. Absent for a run by an earlier release"),
  durationMs: z.number().optional(),
  samples: z.number().optional().describe("In the last scrape"),
});
export type ScrapeStatus = z.infer<typeof scrapeStatus>;

export const listScrapes = endpoint({
  method: "GET",
  path: "/admin/scrapes",
  access: "admin",
  summary: "Each scrape job and how its last run went",
  output: z.object({ items: z.array(scrapeStatus) }),
});
