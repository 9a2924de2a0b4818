import { z } from "zod";
import { endpoint } from "./endpoint.ts";
import { name, time } from "./fields.ts";

export const clusterStatus = z.object({
  id: z.string(),
  claimedBy: z.string().optional().describe("The tenant that was first to use the id, where that decides who owns it"),
  lastUpload: z
    .object({
      at: time,
      series: z.number().describe("As uploaded, before the whitelist"),
      driftMs: z.number().describe("The newest sample's own timestamp minus the relay's clock"),
    })
    .optional(),
});
export type ClusterStatus = z.infer<typeof clusterStatus>;

export const readCluster = endpoint({
  method: "GET",
  path: "/admin/clusters/:id",
  access: "admin",
  summary: "A Telemeter cluster's last upload and the drift of its clock",
  input: z.strictObject({ id: name }),
  output: clusterStatus,
});
