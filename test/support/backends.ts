// For tests against the models of real backends: one relay with many sites, each a tenant with a destination of its own.
import { Backend, pointsOf } from "../../scripts/rig/backends.ts";
import { startChannels } from "./channels.ts";
import { runCli } from "./cli.ts";
import { encodeWrite, V1, V2, writeHeaders } from "./remote-write.ts";
import { ADMIN_TOKEN, tokenOf } from "./suse.ts";

const START_MS = Date.now();

/** `destinations` maps each site to the keys of its destination. */
export async function startSites(destinations) {
  const started = await startChannels({ samples: destinations });
  const { relay, channels } = started;
  const env = { RELAY_URL: relay.url, RELAY_TOKEN: ADMIN_TOKEN };

  /** Puts a model behind the site's destination. `stored` has each point that the model kept, once. */
  function site(name, kind, options = {}) {
    const channel = channels[name];
    const backend = new Backend(kind, options);
    const stored = new Map();
    channel.answer = ({ format, series }) => {
      const reply = backend.write(name, format === V2 ? 2 : 1, pointsOf(series));
      for (const point of reply.stored) stored.set(`${point.series}@${point.timestamp}`, point);
      return reply;
    };
    async function post(series, format = V1) {
      const headers = { ...writeHeaders(format), authorization: `Bearer ${tokenOf(name)}` };
      const body = encodeWrite(format, series);
      const response = await fetch(`${relay.url}/api/v1/write`, { method: "POST", headers, body });
      const written = response.headers.get("x-prometheus-remote-write-samples-written");
      return { status: response.status, written, text: await response.text() };
    }
    return Object.assign(channel, { stored, post, asBackend: channel.answer });
  }

  return { ...started, site, cli: (...args) => runCli(args, { env }) };
}

/** The series of the scrape with this number: `series` of each of the metrics m0, m1 and so on. */
export function scrape(number, { metrics = 10, series = 4 } = {}) {
  return Array.from({ length: metrics * series }, (_, index) => ({
    labels: { __name__: `m${index % metrics}`, series: String(Math.floor(index / metrics)) },
    samples: [{ value: index, timestamp: START_MS + number * 1000 }],
  }));
}
