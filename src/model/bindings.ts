/** Durable Object classes by binding. Renaming a class, or an object of it, strands its data. */
export const OBJECT_CLASSES = {
  KEYRING: "Keyring",
  REGISTRY: "Registry",
  OUTBOX: "Outbox",
  DIRECTORY: "Directory",
  TENANT: "TenantState",
  CLUSTER: "Cluster",
  HELD: "HeldSamples",
  SCRAPER: "Scraper",
  LEDGER: "Ledger",
  WATCHES: "Watches",
} as const;

export type ObjectBinding = keyof typeof OBJECT_CLASSES;

/** The optional R2 bucket for bundles, dead letters and large payloads. */
export const BUCKET_BINDING = "PAYLOADS";

/** The text module beside the Worker's bundle that holds a `Bundled` configuration as JSON. */
export const CONFIG_MODULE = "relay-config.txt";

export const COMPATIBILITY_DATE = "2026-04-26";
