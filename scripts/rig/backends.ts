// What each real backend does with a request that has bad samples in it, as its source says.
import type { DecodedWrite } from "../../test/support/remote-write.ts";

export const BACKENDS = ["prometheus", "thanos", "mimir", "cortex", "victoriametrics"] as const;
export type BackendKind = (typeof BACKENDS)[number];

export interface Point {
  name: string;
  /** Tells series apart, and is quoted in answers. */
  series: string;
  timestamp: number;
  value: number;
}

export interface Reply<P extends Point> {
  status: number;
  headers: Record<string, string>;
  body: string;
  stored: P[];
}

export interface BackendOptions<P extends Point> {
  /** Points to refuse as too old, whatever their timestamps. */
  isTooOld?(point: P): boolean;
  /** Mimir's limits for each tenant: active series, and samples in one request. */
  maxActiveSeries?: number;
  burstSize?: number;
}

type Fault = "out_of_order" | "duplicate" | "out_of_bounds";

interface Head {
  latest: Map<string, Point>;
  newest: number;
}

const HOUR = 3_600_000;
const PROMETHEUS: Record<Fault, string> = {
  out_of_order: "out of order sample",
  duplicate: "duplicate sample for timestamp",
  out_of_bounds: "out of bounds",
};
const MIMIR: Record<Fault, string> = {
  out_of_order: "a more recent sample of its series is stored (err-mimir-sample-out-of-order)",
  duplicate: "its series has another value at that time (err-mimir-sample-duplicate-timestamp)",
  out_of_bounds: "its timestamp is too old (err-mimir-sample-timestamp-too-old)",
};

export class Backend<P extends Point = Point> {
  readonly #heads = new Map<string, Head>();

  constructor(
    readonly kind: BackendKind,
    readonly options: BackendOptions<P> = {},
  ) {}

  write(tenant: string, version: 1 | 2, points: P[]): Reply<P> {
    const { kind } = this;
    const knowsVersion2 = kind !== "thanos" && kind !== "victoriametrics";
    const reply = (status: number, stored: P[], body = "") => {
      // Mimir counts what it received, before it judges any of it. Cortex counts nothing once there is an error.
      const samples = kind === "mimir" ? points.length : kind === "cortex" && status >= 300 ? 0 : stored.length;
      const counts = { samples, histograms: 0, exemplars: 0 };
      const written = Object.entries(counts).map(([what, count]) => [
        `x-prometheus-remote-write-${what}-written`,
        `${count}`,
      ]);
      return { status, body, stored, headers: version === 2 && knowsVersion2 ? Object.fromEntries(written) : {} };
    };
    // These two read a 2.0 body as an empty 1.0 request.
    if (version === 2 && !knowsVersion2) return reply(kind === "thanos" ? 200 : 204, []);
    if (kind === "victoriametrics") return reply(204, points);
    if (kind === "mimir" && points.length > (this.options.burstSize ?? points.length)) {
      return reply(429, [], "the tenant exceeded the ingestion burst size limit (err-mimir-tenant-max-ingestion-rate)");
    }

    const head = this.#headOf(kind === "prometheus" ? "" : tenant);
    const admitted = kind === "mimir" ? this.#withinSeriesLimit(head, points) : points;
    const judged = admitted.map((point) => ({ point, fault: this.#faultOf(head, point) }));
    const bad = judged.flatMap(({ point, fault }) => (fault ? { point, fault } : []));
    const [first] = bad;
    if (first && kind === "prometheus" && version === 1) return reply(400, [], PROMETHEUS[first.fault]);

    const good = judged.flatMap(({ point, fault }) => (fault ? [] : point));
    for (const point of good) {
      if (point.timestamp > (head.latest.get(point.series)?.timestamp ?? -1)) head.latest.set(point.series, point);
      head.newest = Math.max(head.newest, point.timestamp);
    }
    // In Mimir a fault of a sample comes before the series limit.
    if (!first && admitted.length < points.length) {
      const rejected = `${points.length - admitted.length} series were rejected from this request`;
      return reply(429, good, `the tenant exceeded the active series limit. ${rejected} (err-mimir-max-active-series)`);
    }
    if (!first) return reply(kind === "prometheus" || (kind === "cortex" && version === 2) ? 204 : 200, good);
    const { point, fault } = first;
    const time = new Date(point.timestamp).toISOString();
    const counted = Object.entries(PROMETHEUS).flatMap(([each, words]) => {
      const { length } = bad.filter((one) => one.fault === each);
      return length > 0 ? `add ${length} samples: ${words}` : [];
    });
    const body = {
      prometheus: bad.map((one) => `${PROMETHEUS[one.fault]} for series {${one.point.series}}`).join("\n"),
      thanos: `store locally for endpoint : ${counted.join("; ")}`,
      mimir: `user=${tenant}: the sample has been rejected because ${MIMIR[fault]}. It has timestamp ${time}`,
      cortex: `user=${tenant}: err: ${PROMETHEUS[fault]}. timestamp=${time}, series={${point.series}}`,
    }[kind];
    return reply(kind === "thanos" ? 409 : 400, good, body);
  }

  #headOf(tenant: string): Head {
    const head = this.#heads.get(tenant) ?? { latest: new Map(), newest: 0 };
    this.#heads.set(tenant, head);
    return head;
  }

  #withinSeriesLimit({ latest }: Head, points: P[]): P[] {
    const active = new Set(latest.keys());
    const limit = this.options.maxActiveSeries ?? Number.POSITIVE_INFINITY;
    return points.filter(({ series }) => active.has(series) || (active.size < limit && active.add(series)));
  }

  /** A series' last sample may be sent again, but none before it. */
  #faultOf({ latest, newest }: Head, point: P): Fault | undefined {
    if (this.options.isTooOld?.(point) || point.timestamp < newest - HOUR) return "out_of_bounds";
    const last = latest.get(point.series);
    if (!last || point.timestamp > last.timestamp) return undefined;
    if (point.timestamp < last.timestamp) return "out_of_order";
    return Object.is(point.value, last.value) ? undefined : "duplicate";
  }
}

/** The samples and histograms of a decoded request. A histogram's value is its sum. */
export function pointsOf(request: DecodedWrite["series"]): Point[] {
  return request.flatMap(({ labels, samples = [], histograms = [] }) => {
    const name = labels.__name__ ?? "";
    const series = Object.entries(labels)
      .map(([label, value]) => `${label}="${value}"`)
      .join(", ");
    const points = [...samples, ...histograms.map(({ sum, timestamp }) => ({ value: sum, timestamp }))];
    return points.map(({ value, timestamp }) => ({ name, series, timestamp: Number(timestamp), value: Number(value) }));
  });
}
