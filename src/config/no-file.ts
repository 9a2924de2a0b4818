import { type Config, configSchema } from "./schema.ts";

/** What runs on loopback when no file is given: it takes anything, and keeps it for the user to look at. */
export function openConfig(): Config {
  return configSchema.parse({ auth: { anonymous: true }, suse: {}, federate: { enabled: true } });
}

/** What is deployed when there is no file: it admits nobody. */
export function closedConfig(): Config {
  return configSchema.parse({});
}
