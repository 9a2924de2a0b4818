import { z } from "zod";
import { endpoint } from "./endpoint.ts";
import { cursor, name, step } from "./fields.ts";

const one = z.strictObject({ destination: name.describe('The name of a remote_write entry, or "suse"') });
const switching = one.extend({ tenant: name.optional().describe("Only this tenant's queue") });
const switched = z.object({ destination: z.string(), tenant: z.string().optional(), paused: z.boolean() });

export const pause = endpoint({
  method: "POST",
  path: "/admin/destinations/:destination/pause",
  access: "admin",
  summary: "Stop sending to a destination; its queues keep accepting",
  input: switching,
  output: switched,
});

export const resume = endpoint({
  method: "POST",
  path: "/admin/destinations/:destination/resume",
  access: "admin",
  summary: "Send to a paused destination again",
  input: switching,
  output: switched,
});

const queues = one.extend({ tenant: name.optional(), cursor });

export const flush = endpoint({
  method: "POST",
  path: "/admin/destinations/:destination/flush",
  access: "admin",
  summary: "Send what waits now, without waiting for a deadline or a backoff; `affected` counts queues",
  input: queues,
  output: step,
});

export const moveBacklog = endpoint({
  method: "POST",
  path: "/admin/destinations/:destination/backlog/move",
  access: "admin",
  summary: "Move a removed destination's backlog to another; `affected` counts samples or bundles",
  input: queues.extend({ to: name }),
  output: step,
});

export const discardBacklog = endpoint({
  method: "POST",
  path: "/admin/destinations/:destination/backlog/discard",
  access: "admin",
  summary:
    "Discard a removed destination's backlog, or one tenant's of any destination; `affected` counts samples or bundles",
  input: queues,
  output: step,
});

export const skipBacklog = endpoint({
  method: "POST",
  path: "/admin/destinations/:destination/backlog/skip",
  access: "admin",
  summary: "Make a dead letter of the oldest request in a tenant's queue; `affected` counts samples or bundles",
  input: one.extend({ tenant: name }),
  output: step,
});
