import { formatCount } from "../../../src/model/text.ts";
import { type Contender, relay } from "../contender.ts";
import { measureAll, type Shot } from "../measure.ts";
import { type BenchOptions, type BenchPart, verdict } from "../part.ts";
import { authorizeUploads, type ClusterLoad, clusterLoads } from "../uploads.ts";

/** A usual cluster, and the size of the other benchmarks. */
const SIZES = [600, 2000];
/** Each cluster uploads once, under the default rate limit. */
const CLUSTERS_PER_ROUND = 500;

function telemeterServer(mode: string, loads: readonly ClusterLoad[]): Contender {
  return async (sinkUrl) => {
    const running = await relay({ mode }, { telemeter: { limit_bytes: "1MiB" } })(sinkUrl);
    await authorizeUploads(running.url, loads);
    return running;
  };
}

async function row(mode: string, series: number, loads: ClusterLoad[], options: BenchOptions) {
  const shots = (route: "write" | "upload") =>
    loads.map(
      (load): Shot => ({ ...load[route], samples: series, arrives: { samples: series, valueSum: load.valueSum } }),
    );
  const trials = [
    { name: `remote write, ${mode}`, contender: relay({ mode }), shots: shots("write") },
    { name: `/upload, ${mode}`, contender: telemeterServer(mode, loads), shots: shots("upload") },
  ];
  const [write, upload] = await measureAll(trials, options);
  if (!write || write.labelBytes !== upload?.labelBytes) throw new Error("the two routes delivered different labels");
  const times = upload.cpuMsPerRequest / write.cpuMsPerRequest;
  return {
    Mode: mode,
    Series: formatCount(series),
    "Remote write, CPU ms": write.cpuMsPerRequest.toFixed(2),
    "`/upload`, CPU ms": upload.cpuMsPerRequest.toFixed(2),
    Times: times.toFixed(1),
    Target: verdict(times, { atMost: 3 }),
  };
}

export const upload: BenchPart = {
  name: "upload",
  description: "a Telemeter upload against remote write of the same series",
  async run(options) {
    const rows = [];
    const clusters = Math.ceil(CLUSTERS_PER_ROUND * options.scale) * (options.rounds + 1);
    for (const series of SIZES) {
      const loads = await clusterLoads(clusters, series);
      for (const mode of ["staged", "proxy"]) rows.push(await row(mode, series, loads, options));
    }
    return [{ title: "Telemeter uploads", rows }];
  },
};
