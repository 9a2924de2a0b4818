import { z } from "zod";
import { endpoint } from "./endpoint.ts";

export const health = endpoint({
  method: "GET",
  path: "/healthz",
  access: "open",
  summary: "Whether the relay answers. An upstream's outage never fails it",
  output: z.object({ alive: z.boolean() }),
});

export const live = endpoint({
  method: "GET",
  path: "/live",
  access: "open",
  summary: "The same check as /healthz",
  output: z.object({ live: z.boolean() }),
});

export const ready = endpoint({
  method: "GET",
  path: "/healthz/ready",
  access: "open",
  summary: "Whether the relay can take data. An upstream's outage never fails it",
  output: z.object({ ready: z.boolean() }),
});

export const version = endpoint({
  method: "GET",
  path: "/version",
  access: "open",
  summary: "The relay's release",
  output: z.object({ version: z.string() }),
});

export const metrics = endpoint({
  method: "GET",
  path: "/metrics",
  access: "read",
  summary: "The relay's own metrics, as text exposition",
  output: { mediaTypes: ["text/plain"] },
});

export const openApi = endpoint({
  method: "GET",
  path: "/openapi.json",
  access: "open",
  summary: "This description",
  output: z.looseObject({ openapi: z.string() }),
});
