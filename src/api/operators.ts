import { z } from "zod";
import { endpoint } from "./endpoint.ts";
import { name, pageOf, paging, time } from "./fields.ts";

export const caller = z.object({
  role: z.enum(["admin", "viewer"]).describe("A viewer gets 403 from a route that changes anything"),
  name: z.string(),
  tenants: z.array(z.string()).optional().describe("The only tenants that a viewer sees. Absent: all"),
});
export type Caller = z.infer<typeof caller>;

export const whoami = endpoint({
  method: "GET",
  path: "/admin/whoami",
  access: "admin",
  summary: "Whose token this is, and what it may see",
  output: caller,
});

export const change = z.object({
  id: z.number(),
  at: time,
  actor: z.string().describe('"admin", then the start of the SHA-256 of the token that was used'),
  address: z.string().optional(),
  action: z.string().describe('The operationId of the route, such as "addTenant"'),
  tenant: z.string().optional(),
  detail: z.string().describe("The request's fields as JSON, cut if long. Never a token"),
});
export type Change = z.infer<typeof change>;

export const listChanges = endpoint({
  method: "GET",
  path: "/admin/changes",
  access: "admin",
  summary: "Who changed what through this API, the newest first",
  input: z.strictObject({ tenant: name.optional(), ...paging }),
  output: pageOf(change),
});
