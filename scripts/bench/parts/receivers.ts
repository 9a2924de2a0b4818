import { formatCount } from "../../../src/model/text.ts";
import { relay, vmagent, vmagentHas } from "../contender.ts";
import { CONNECTIONS } from "../load.ts";
import { type Figures, measureAll, type Shot, type Trial } from "../measure.ts";
import type { BenchOptions, BenchPart, Table } from "../part.ts";
import { gzipped, influxShots, otlpShots } from "../receiver-shots.ts";
import { versusRow } from "../versus.ts";

const POINTS = 2000;
const TARGET = 1.5;
const REQUESTS_PER_ROUND = 500;

/** The same names as the relay gives, and two labels from the resource in place of `job` and `instance`. */
const LIKE_PROMETHEUS = [
  "-opentelemetry.usePrometheusNaming",
  "-opentelemetry.promoteScopeMetadata=false",
  "-opentelemetry.promoteAllResourceAttributes=false",
  "-opentelemetry.promoteResourceAttributes=service.name,service.instance.id",
];

/** `baseline` is the position of vmagent's trial of the same work. */
type Row = Trial & { baseline: number; target?: number };

/** Enough for the warm-up and every round. */
function repeated(shots: Shot[], { scale, rounds }: BenchOptions, share = 1): Shot[] {
  const length = Math.max(CONNECTIONS, Math.round(REQUESTS_PER_ROUND * scale * share)) * (rounds + 1);
  return Array.from({ length }, (_, index) => shots[index % shots.length] as Shot);
}

/** Plain, and gzipped as the Collector and Telegraf send by default. */
function rowsOf(ours: Shot[], theirs: Shot[], flags: string[], options: BenchOptions): Row[] {
  return ["", ", gzip"].flatMap((how, index) => {
    const shots = (plain: Shot[]) => repeated(how ? gzipped(plain) : plain, options);
    const baseline = 2 * index;
    return [
      { name: `vmagent${how}`, contender: vmagent([], flags), shots: shots(theirs), baseline },
      { name: `proxy${how}`, contender: relay({ mode: "proxy" }), shots: shots(ours), baseline, target: TARGET },
    ];
  });
}

async function influxTable(options: BenchOptions): Promise<Table> {
  const shots = influxShots(POINTS);
  const results = await measureAll(rowsOf(shots, shots, [], options), options);
  const rows = results.map((result) => versusRow(result, results[result.baseline] as Row & Figures, result.target));
  return { title: `Line protocol, ${formatCount(POINTS)} fields a request`, rows };
}

async function otlpTable(options: BenchOptions): Promise<Table> {
  const title = `OTLP, ${formatCount(POINTS)} points a request`;
  if (!vmagentHas("opentelemetry.promoteResourceAttributes")) {
    return { title, rows: [{ Work: "Not measured: this vmagent is too old. Name a newer one in VMAGENT" }] };
  }
  const protobuf = rowsOf(otlpShots(POINTS), otlpShots(POINTS, { targetInfo: false }), LIKE_PROMETHEUS, options);
  const shots = repeated(otlpShots(POINTS, { json: true }), options, 0.1);
  const json: Row = { name: "proxy, JSON", contender: relay({ mode: "proxy" }), shots, baseline: 0 };
  // The two programs name the resource's labels differently, so only samples and values are compared.
  const results = (await measureAll([...protobuf, json], options)).map((result) => ({ ...result, labelBytes: 0 }));
  return {
    title,
    rows: results.map((result) => versusRow(result, results[result.baseline] as Row & Figures, result.target)),
  };
}

export const receivers: BenchPart = {
  name: "receivers",
  description: "OTLP and Influx line protocol against vmagent",
  run: async (options) => [await otlpTable(options), await influxTable(options)],
};
