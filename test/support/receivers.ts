import { beforeAll, beforeEach } from "vitest";
import { createClient } from "../../src/client/index.ts";
import { V2_MESSAGE } from "./metrics.ts";
import { startRelay } from "./relay.ts";
import { ADMIN_TOKEN } from "./telemeter.ts";
import { accepting, startUpstream } from "./upstream.ts";

export const tokenOf = (tenant) => `the-token-of-tenant-${tenant}`;

/**
 * One relay for a file's tests: `{relay, admin, upstream}`. The tenant `plain` is proxied to `/proxied` as 2.0. `ruled`
 * has a forced label and a rule, and is staged for `/staged`. `narrow` may have one series.
 */
export function sharedRelay(config = {}) {
  const shared = {};
  beforeAll(async () => {
    const upstream = await startUpstream();
    const tenants = Object.entries({
      plain: {},
      narrow: { limits: { active_series: 1 } },
      ruled: {
        labels: { site: "forced" },
        write_relabel_configs: [{ action: "drop", source_labels: ["drop"], regex: "yes" }],
      },
    }).map(([name, keys]) => ({ name, token: tokenOf(name), ...keys }));
    const remote_write = [
      {
        name: "proxied",
        url: `${upstream.url}/proxied`,
        mode: "proxy",
        protobuf_message: V2_MESSAGE,
        tenants: ["plain", "narrow"],
      },
      {
        name: "staged",
        url: `${upstream.url}/staged`,
        tenants: ["ruled"],
        queue_config: { batch_send_deadline: "10ms" },
      },
    ];
    const relay = await startRelay({
      config: { auth: { admin_token: ADMIN_TOKEN }, tenants, remote_write, ...config },
    });
    Object.assign(shared, { relay, upstream, admin: createClient({ url: relay.url, token: ADMIN_TOKEN }) });
  });
  beforeEach(() => {
    shared.upstream.requests.length = 0;
    shared.upstream.answer = accepting;
  });
  return shared;
}
