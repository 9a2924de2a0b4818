import { newToken } from "../../src/cli/new-token.ts";
import type { Upstreams } from "./upstreams.ts";

const DROP_RUNTIME_METRICS = { action: "drop", source_labels: ["__name__"], regex: "go_memstats_.*" };

const SETTINGS = {
  production: { write_relabel_configs: [DROP_RUNTIME_METRICS] },
  staging: { limits: { active_series: 5000 } },
  "plant-7": { labels: { site: "plant-7" } },
  "branch-office": {},
};

const tokens = new Map(Object.keys(SETTINGS).map((name) => [name, newToken()]));

export const tokenOf = (tenant: string) => tokens.get(tenant);

export function demoConfig({ metricsUrl, suseUrl }: Upstreams, adminToken: string, viewerToken: string): object {
  return {
    auth: { admin_token: adminToken, viewers: [{ name: "plant-7-staff", token: viewerToken, tenants: ["plant-7"] }] },
    tenants: Object.entries(SETTINGS).map(([name, settings]) => ({ name, token: tokenOf(name), ...settings })),
    remote_write: [
      { name: "central", url: `${metricsUrl}/central`, tenant_header: "X-Scope-OrgID" },
      {
        name: "archive",
        url: `${metricsUrl}/archive`,
        tenants: ["production", "plant-7"],
        write_relabel_configs: [{ action: "drop", source_labels: ["__name__"], regex: ".*_bucket" }],
        queue_config: { max_backoff: "3s" },
      },
    ],
    suse: { upstream: { url: suseUrl, flush: { interval: "2m" } } },
    scrape: [{ name: "boiler-room", url: `${metricsUrl}/metrics`, interval: "15s" }],
  };
}
