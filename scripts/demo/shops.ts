import type { RelayClient } from "../../src/client/index.ts";

const TOWNS = "aarhus basel bergen bilbao bologna brno cork gdansk ghent graz leeds lille malmo porto turku ulm".split(
  " ",
);

/** The shops with which something is wrong. */
export const SILENT = "shop-bergen";
export const GARBLED = "shop-porto";
export const HELD_BACK = "shop-graz";

/** Adds the small sites as an operator would, while the relay runs. Gives each one's token. */
export async function addShops(admin: RelayClient): Promise<Map<string, string>> {
  const tokens = new Map<string, string>();
  for (const town of TOWNS) {
    const settings = { expect_data_every: "30s", labels: { town }, limits: { active_series: 2000 } };
    const { name, token } = await admin.addTenant({ name: `shop-${town}`, ...settings });
    tokens.set(name, token);
  }
  await admin.pause({ destination: "central", tenant: HELD_BACK });
  return tokens;
}
