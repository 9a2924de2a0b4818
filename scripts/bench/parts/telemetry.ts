import { createClient } from "../../../src/client/index.ts";
import { formatCount } from "../../../src/model/text.ts";
import { buildBareRelay } from "../bare-relay.ts";
import { type Running, relay } from "../contender.ts";
import { sendAll } from "../load.ts";
import { arrival, remoteWriteShots, type Shot } from "../measure.ts";
import { type BenchOptions, type BenchPart, median, verdict } from "../part.ts";
import { type Sink, startSink } from "../sink.ts";
import { cpuSeconds } from "../usage.ts";

const SECTIONS = { auth: { read_token: "bench-read-token-0123456789abcdef" } };
const SCRAPE_MS = 15_000;
const TURN_REQUESTS = 250;
const SERIES = 2000;
const TARGET_PERCENT = 5;

// Requests are repeated so that a run spans several flushes. An outbox would recognise a repeat, and skip its work.
const WORK = [
  { mode: "proxy", passes: 3 },
  { mode: "staged", passes: 1 },
];

/** Milliseconds of CPU a request. */
interface Round {
  full: number;
  bare: number;
}

export const telemetry: BenchPart = {
  name: "telemetry",
  description: "what counters, history, sampling and scrapes of /metrics cost, against a build without them",
  async run(options) {
    const cli = await buildBareRelay();
    const shots = remoteWriteShots(options, SERIES);
    const rows = [];
    for (const { mode, passes } of WORK) {
      rows.push(rowOf(mode, await compare(mode, cli, Array<Shot[]>(passes).fill(shots).flat(), options)));
    }
    return [{ title: `The relay's own telemetry, ${formatCount(SERIES)} series a request`, rows }];
  },
};

function rowOf(mode: string, rounds: Round[]): Record<string, string> {
  const percents = rounds.map(({ full, bare }) => 100 * (1 - bare / full));
  return {
    Mode: mode,
    "CPU ms a request, without": median(rounds.map(({ bare }) => bare)).toFixed(3),
    With: median(rounds.map(({ full }) => full)).toFixed(3),
    "Samples per CPU-second lost, %": median(percents).toFixed(1),
    "Range of rounds": `${Math.min(...percents).toFixed(1)} to ${Math.max(...percents).toFixed(1)}`,
    Target: verdict(median(percents), { atMost: TARGET_PERCENT }),
  };
}

async function compare(mode: string, cli: string, shots: Shot[], { rounds }: BenchOptions): Promise<Round[]> {
  const sink = await startSink();
  const full = await relay({ mode }, SECTIONS)(sink.url);
  const bare = await relay({ mode }, SECTIONS, { cli })(sink.url);
  const scraper = createClient({ url: full.url, token: SECTIONS.auth.read_token });
  await scraper.metrics();
  const scraping = setInterval(() => scraper.metrics(), SCRAPE_MS);
  try {
    const size = Math.floor(shots.length / (rounds + 1));
    const results: Round[] = [];
    for (let round = 0; round <= rounds; round++) {
      const result = await takeTurns(full, bare, sink, shots.slice(round * size, (round + 1) * size));
      const stage = round > 0 ? `round ${round}/${rounds}` : "warm-up";
      console.error(`${stage}, ${mode}: ${result.full.toFixed(3)} ms a request, and ${result.bare.toFixed(3)} without`);
      if (round > 0) results.push(result);
    }
    return results;
  } finally {
    clearInterval(scraping);
    await Promise.all([full.stop(), bare.stop()]);
    await sink.stop();
  }
}

/** The difference is smaller than a machine's drift, so the two relays take short turns at the same requests. */
async function takeTurns(full: Running, bare: Running, sink: Sink, shots: Shot[]): Promise<Round> {
  const before = { tally: sink.tally(), full: cpuSeconds(full.pid), bare: cpuSeconds(bare.pid) };
  for (let at = 0; at < shots.length; at += TURN_REQUESTS) {
    for (const running of [full, bare]) await sendAll(running, shots.slice(at, at + TURN_REQUESTS));
  }
  await arrival("telemetry", sink, [...shots, ...shots], before.tally);
  const cost = ({ pid }: Running, start: number) => (1000 * (cpuSeconds(pid) - start)) / shots.length;
  return { full: cost(full, before.full), bare: cost(bare, before.bare) };
}
