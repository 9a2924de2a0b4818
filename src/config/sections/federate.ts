import { z } from "zod";
import { positiveDuration } from "../values.ts";

export const federateSection = z.strictObject({
  enabled: z.boolean().default(false).describe("Holds the newest sample of each series for `/federate`."),
  ttl: positiveDuration.prefault("10m").describe("How long a series is held after its last sample arrived."),
});

export type FederateConfig = z.output<typeof federateSection>;
