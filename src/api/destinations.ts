import { z } from "zod";
import { endpoint } from "./endpoint.ts";
import { cursor, name, step } from "./fields.ts";

const one = z.strictObject({ destination: name.describe('The name of a remote_write entry, or "suse"') });
const switched = z.object({ destination: z.string(), paused: z.boolean() });

export const pause = endpoint({
  method: "POST",
  path: "/admin/destinations/:destination/pause",
  access: "admin",
  summary: "Stop sending to a destination; its queues keep accepting",
  input: one,
  output: switched,
});

export const resume = endpoint({
  method: "POST",
  path: "/admin/destinations/:destination/resume",
  access: "admin",
  summary: "Send to a paused destination again",
  input: one,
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
  summary: "Discard a removed destination's backlog; `affected` counts samples or bundles",
  input: queues,
  output: step,
});
