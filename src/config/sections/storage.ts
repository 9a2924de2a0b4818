import { z } from "zod";
import { size } from "../values.ts";

export const storageSection = z.strictObject({
  max_bytes: size
    .optional()
    .describe(
      "How much all queues and dead letters may hold together. Senders then get 503, the largest backlogs first.",
    ),
});
