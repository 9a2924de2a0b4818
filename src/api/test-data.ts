import { z } from "zod";
import { TEST_PREFIX, TEST_PREFIX_HELP } from "../model/test-run.ts";
import { endpoint } from "./endpoint.ts";
import { cursor, next } from "./fields.ts";

export const testPrefix = z.string().regex(TEST_PREFIX, TEST_PREFIX_HELP);

export const readTestSeries = endpoint({
  method: "GET",
  path: "/admin/test-data/:prefix/series",
  access: "admin",
  summary: "The series that `seed` or `probe` wrote under a prefix",
  input: z.strictObject({ prefix: testPrefix }),
  output: { mediaTypes: ["text/plain"] },
});

export const cleaned = z.object({ clients: z.number(), reports: z.number(), series: z.number() });
export type Cleaned = z.infer<typeof cleaned>;

export const cleanTestData = endpoint({
  method: "DELETE",
  path: "/admin/test-data/:prefix",
  access: "admin",
  summary: "Remove the clients, reports and series that `seed` or `probe` made under a prefix",
  input: z.strictObject({ prefix: testPrefix, cursor }),
  output: cleaned.extend({ next }),
});
