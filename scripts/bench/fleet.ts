import { Random } from "../rig/random.ts";
import { CLUSTER_NAME, clusterSeries } from "./cluster.ts";
import { remoteWritePost } from "./load.ts";
import type { Shot } from "./measure.ts";
import { type Slice, scrape, sliceOf } from "./workload.ts";

export const SITE_SERIES = 500;
/** Sites share this many sets of pods, since encoding one for each would take minutes. */
const MOST_CLUSTERS = 200;

/** The two ways to set a fleet up that the benchmark reports. */
export const SETUPS = {
  plain: { name: "1.0", tenant: {}, destination: {} },
  limited: {
    name: "limits, and 2.0",
    tenant: { limits: { active_series: 10_000, samples_per_second: 10_000 } },
    destination: { protobuf_message: "io.prometheus.write.v2.Request" },
  },
};

export type Setup = (typeof SETUPS)[keyof typeof SETUPS];

interface Cluster {
  slice: Slice;
  /** Where each series has its `cluster` label's value. */
  nameOffsets: number[];
}

/** Sites that send in turn. Each has its own token and `cluster` label, so no two share a series. */
export class Fleet {
  readonly sites: { name: string; token: string }[];
  readonly #clusters: Cluster[];
  readonly #random = new Random(1);
  readonly #series: number;
  #sent = 0;
  #lastMs = 0;
  #unarrived = { samples: 0, valueSum: 0 };

  constructor(count: number, series = SITE_SERIES) {
    this.#series = series;
    this.sites = Array.from({ length: count }, (_, index) => ({
      name: `site-${String(index).padStart(CLUSTER_NAME.length - "site-".length, "0")}`,
      token: this.#random.text(32),
    }));
    const source = clusterSeries(1);
    this.#clusters = Array.from({ length: Math.min(count, MOST_CLUSTERS) }, () => {
      const slice = sliceOf(
        Array.from({ length: series }, () => source.next().value),
        "remote-write-1",
        this.#random,
      );
      const found = slice.message.toString("latin1").matchAll(new RegExp(CLUSTER_NAME, "g"));
      return { slice, nameOffsets: Array.from(found, ({ index }) => index) };
    });
  }

  config(url: string, { tenant, destination }: Setup = SETUPS.plain) {
    const tenants = this.sites.map((site) => ({ ...site, ...tenant }));
    return { tenants, remote_write: [{ name: "sink", url, ...destination }] };
  }

  /** The next requests, each made when it is asked for. */
  *shots(count = this.sites.length): Generator<Shot> {
    for (let made = 0; made < count; made++) {
      const index = this.#sent++ % this.sites.length;
      const { name, token } = this.sites[index] as Fleet["sites"][number];
      const { slice, nameOffsets } = this.#clusters[index % this.#clusters.length] as Cluster;
      for (const offset of nameOffsets) slice.message.write(name, offset, "latin1");
      this.#lastMs = Math.max(Date.now(), this.#lastMs + (index === 0 ? 1 : 0));
      const { body, values } = scrape(slice, this.#lastMs, this.#random);
      const arrives = { samples: this.#series, valueSum: values.reduce((sum, value) => sum + value, 0) };
      this.#unarrived.samples += arrives.samples;
      this.#unarrived.valueSum += arrives.valueSum;
      const { path, headers } = remoteWritePost(body);
      yield { path, headers: { ...headers, authorization: `Bearer ${token}` }, body, samples: this.#series, arrives };
    }
  }

  /** What must arrive because of the requests that were made since the last call. */
  takeExpected(): Pick<Shot, "arrives">[] {
    const arrives = this.#unarrived;
    this.#unarrived = { samples: 0, valueSum: 0 };
    return [{ arrives }];
  }
}

/** A site's request carries its own token. */
export const endpointAt = (url: string) => ({ url, authorization: "" });
