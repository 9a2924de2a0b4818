import { z } from "zod";
import { endpoint } from "./endpoint.ts";

const registrationId = z
  .string()
  .meta({ type: "integer", format: "int64", description: "From 1 to 2^63-1. The typed client holds it as text" });

const credentials = z.object({ registrationId, authToken: z.string(), registrationDate: z.string() });
const receipt = z.object({ processingId: z.number(), processedAt: z.string() });

export const register = endpoint({
  method: "POST",
  path: "/register",
  aliases: ["/telemetry/register"],
  access: "sender",
  summary: "Register a SUSE client under a tenant's token. The 2024 dialect is accepted too",
  input: z.object({
    clientRegistration: z.object({ clientId: z.string(), systemUUID: z.string(), timestamp: z.string() }),
  }),
  output: credentials,
});

export const authenticate = endpoint({
  method: "POST",
  path: "/authenticate",
  aliases: ["/telemetry/authenticate"],
  access: "sender",
  summary: "Renew a SUSE client's token",
  input: z.object({ registrationId, regHash: z.object({ method: z.string(), value: z.string() }) }),
  output: credentials,
});

export const report = endpoint({
  method: "POST",
  path: "/report",
  aliases: ["/telemetry/report"],
  access: "sender",
  summary: "Submit a SUSE report, under an issued token or a tenant's own",
  rawInput: { mediaTypes: ["application/json"] },
  output: receipt,
});

export const synthesize = endpoint({
  method: "POST",
  path: "/synthesize",
  access: "sender",
  summary: "Submit for systems that do not report themselves; each keeps one client id",
  input: z.strictObject({
    systems: z.array(
      z.strictObject({
        id: z.string(),
        bundleId: z.string().optional().describe("A UUID. With one, a repeat of the submission is not staged twice"),
        customerId: z.string().optional(),
        tags: z.array(z.string()).optional(),
        items: z.array(z.strictObject({ type: z.string(), tags: z.array(z.string()).optional(), data: z.unknown() })),
      }),
    ),
  }),
  output: receipt.extend({
    systems: z.array(z.object({ id: z.string(), registrationId, clientId: z.string(), bundleId: z.string() })),
  }),
});
