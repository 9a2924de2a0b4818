// Requests at each of the limits on remote write.
import { LIMITS } from "../../src/model/limits.ts";
import { Random } from "../rig/random.ts";
import type { ClusterSeries } from "./cluster.ts";
import { buildWorkload, type WorkloadRequest, type WorkloadShape } from "./workload.ts";

type Source = () => WorkloadShape["source"];

function* numbered(idOf: (index: number) => string): Generator<ClusterSeries, never> {
  for (let index = 0; ; index++) {
    yield { labels: { __name__: "up", id: idOf(index), prometheus_replica: "0" }, type: 0, help: "" };
  }
}

function noise(): Generator<ClusterSeries, never> {
  const random = new Random(1);
  return numbered(() => Buffer.from(random.bytes(1500)).toString("base64"));
}

/** As many series of a source as fit in a request, to within a hundredth. */
function filling(source: Source, requests: number): WorkloadRequest[] {
  for (let series = 1000; ; ) {
    const size = buildWorkload({ series, requests: 1, source: source() })[0]?.decodedBytes ?? 0;
    const share = size / LIMITS.decodedBytes;
    if (share > 0.99 && share < 0.999)
      return buildWorkload({ series, requests, activeSeries: series, source: source() });
    series = Math.floor((series * 0.995) / share);
  }
}

function mostSeries(requests: number): WorkloadRequest[] {
  const series = LIMITS.seriesPerRequest;
  return buildWorkload({ series, requests, activeSeries: series, format: "remote-write-2", source: numbered(String) });
}

export const LARGEST_REQUESTS: Record<string, (requests: number) => WorkloadRequest[]> = {
  "200,000 series in 2.0": mostSeries,
  "16 MiB decoded": (requests) => filling(() => undefined, requests),
  "16 MiB on the wire": (requests) => filling(noise, requests),
};
