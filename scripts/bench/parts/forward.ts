import { formatCount } from "../../../src/model/text.ts";
import { relay, vmagent } from "../contender.ts";
import { type Figures, measureAll, remoteWriteShots, type Trial } from "../measure.ts";
import { type BenchOptions, type BenchPart, type Table, verdict } from "../part.ts";
import { versusRow } from "../versus.ts";

const V2 = "io.prometheus.write.v2.Request";
const TARGET_SIZE = 2000;

const WORK = {
  proxy: [{ name: "proxy, unchanged", destination: { mode: "proxy" }, format: "remote-write-1", target: 3 }],
  translate: [
    {
      name: "proxy, 1.0 to 2.0",
      destination: { mode: "proxy", protobuf_message: V2 },
      format: "remote-write-1",
      target: 2,
    },
    { name: "proxy, 2.0 to 1.0", destination: { mode: "proxy" }, format: "remote-write-2", target: 2 },
  ],
  staged: [{ name: "staged, until delivered", destination: { mode: "staged" }, format: "remote-write-1", target: 1.2 }],
} as const;

type Work = (typeof WORK)[keyof typeof WORK][number];
type Result = Trial & Figures & { target?: number };

async function measureSize(works: readonly Work[], series: number, options: BenchOptions): Promise<Result[]> {
  const v1 = remoteWriteShots(options, series);
  const trials = works.map(({ name, destination, format, target }) => ({
    name,
    contender: relay(destination),
    shots: format === "remote-write-1" ? v1 : remoteWriteShots(options, series, format),
    target: series === TARGET_SIZE ? target : undefined,
  }));
  return measureAll([{ name: "vmagent, 1.0", contender: vmagent(), shots: v1 }, ...trials], options);
}

function growthTable(small: Result[], large: Result[]): Table {
  const rows = large.map(({ name, cpuMsPerRequest }, index) => {
    const base = small[index]?.cpuMsPerRequest ?? Number.NaN;
    return {
      Work: name,
      "CPU ms for 2,000 series": base.toFixed(2),
      "CPU ms for 20,000 series": cpuMsPerRequest.toFixed(2),
      Times: (cpuMsPerRequest / base).toFixed(1),
      Target: index === 0 ? "" : verdict(cpuMsPerRequest / base, { atMost: 12 }),
    };
  });
  return { title: "Ten times the series", rows };
}

function part(name: string, description: string, works: readonly Work[]): BenchPart {
  async function run(options: BenchOptions): Promise<Table[]> {
    const bySize = new Map<number, Result[]>();
    for (const series of options.sizes) bySize.set(series, await measureSize(works, series, options));
    const tables = [...bySize].map(([series, results]) => ({
      title: `Requests of ${formatCount(series)} series`,
      rows: results.map((result) => versusRow(result, results[0] as Result, result.target)),
    }));
    const [small, large] = [bySize.get(TARGET_SIZE), bySize.get(TARGET_SIZE * 10)];
    return small && large ? [...tables, growthTable(small, large)] : tables;
  }
  return { name, description, run };
}

export const forward = part("forward", "proxy, translation and staging against vmagent", Object.values(WORK).flat());

/** Rows of `forward`, to run alone while tuning. */
export const forwardRows = Object.entries(WORK).map(([name, works]) => part(name, `only those rows of forward`, works));
