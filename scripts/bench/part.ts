export interface BenchOptions {
  /** Every figure is the median of this many rounds. */
  rounds: number;
  /** Multiplies the amount of work in a round: 1 for published figures, less for a quick look. */
  scale: number;
  /** Series in a request, for the parts that try several sizes. */
  sizes: number[];
  /** Rounds that go first and are not counted, for the parts that warm up for longer than one. */
  warmUps?: number;
}

export interface Table {
  title: string;
  /** One object a row; its keys are the headings. */
  rows: Record<string, string>[];
}

/** One file in parts/, and one line in scripts/bench.ts. */
export interface BenchPart {
  name: string;
  description: string;
  run(options: BenchOptions): Promise<Table[]>;
}

export function markdown({ title, rows }: Table): string {
  const headings = [...new Set(rows.flatMap(Object.keys))];
  const lines = [headings, headings.map(() => "---"), ...rows.map((row) => headings.map((key) => row[key] ?? ""))];
  return `### ${title}\n\n${lines.map((cells) => `| ${cells.join(" | ")} |\n`).join("")}`;
}

/** Targets are for whoever runs the benchmark. The manual gets no column whose heading ends in "target". */
export function withoutTargets({ title, rows }: Table): Table {
  const isFigure = ([heading]: [string, string]) => !/target$/i.test(heading);
  return { title, rows: rows.map((row) => Object.fromEntries(Object.entries(row).filter(isFigure))) };
}

export function quantile(values: readonly number[], fraction: number): number {
  const sorted = values.toSorted((a, b) => a - b);
  const rank = (sorted.length - 1) * fraction;
  const [below = Number.NaN, above = below] = sorted.slice(Math.floor(rank));
  return below + (above - below) * (rank % 1);
}

export function median(values: readonly number[]): number {
  return quantile(values, 0.5);
}

/** The cell for a target, such as "at least 3: met". */
export function verdict(value: number, target: { atLeast: number } | { atMost: number }): string {
  const [wanted, met] =
    "atLeast" in target
      ? [`at least ${target.atLeast}`, value >= target.atLeast]
      : [`at most ${target.atMost}`, value <= target.atMost];
  return `${wanted}: ${met ? "met" : "**missed**"}`;
}
