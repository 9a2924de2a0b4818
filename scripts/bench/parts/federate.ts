import { formatCount } from "../../../src/model/text.ts";
import { freePort } from "../../rig/ports.ts";
import { startRelay } from "../../rig/relay.ts";
import { TENANT } from "../contender.ts";
import { type MemoryProbe, probeMemory } from "../isolate-memory.ts";
import { sendAll } from "../load.ts";
import { type BenchPart, verdict } from "../part.ts";
import { authorizeUploads, clusterLoads } from "../uploads.ts";
import { cpuSeconds } from "../usage.ts";

const CLUSTERS = 1000;
const SERIES = 600;
const LIMIT_MB = 100;
/** A reader stands still this often while memory is measured, which gives the relay time to run ahead of it. */
const PAUSE_EVERY_BYTES = 8e6;

const READ_TOKEN = "bench-read-token-0123456789";
const CONFIG = {
  auth: { read_token: READ_TOKEN },
  tenants: [TENANT],
  telemeter: {},
  federate: { enabled: true, ttl: "1h" },
};

/** Fails unless the page has every series. Returns its size. */
async function readPage(url: string, pause: () => Promise<void> = async () => {}): Promise<number> {
  const { body } = await fetch(`${url}/federate`, { headers: { authorization: `Bearer ${READ_TOKEN}` } });
  let [bytes, lines, pauseAt] = [0, 0, 0];
  for await (const chunk of body ?? []) {
    bytes += chunk.length;
    for (let at = chunk.indexOf(0x0a); at >= 0; at = chunk.indexOf(0x0a, at + 1)) lines++;
    if (bytes < pauseAt) continue;
    pauseAt += PAUSE_EVERY_BYTES;
    await pause();
  }
  if (lines !== CLUSTERS * SERIES) throw new Error(`/federate served ${lines} series, not ${CLUSTERS * SERIES}`);
  return bytes;
}

async function peakWithTwoReaders(url: string, probe: MemoryProbe): Promise<number> {
  let peak = 0;
  async function measure(): Promise<void> {
    const { heap, buffers, wasm } = await probe.live();
    peak = Math.max(peak, heap + buffers + wasm);
  }
  await Promise.all([readPage(url, measure), readPage(url, measure)]).finally(probe.close);
  return peak;
}

export const federate: BenchPart = {
  name: "federate",
  description: "the cost of serving 1,000 clusters of 600 series at /federate",
  async run() {
    const loads = await clusterLoads(CLUSTERS, SERIES);
    const inspectorPort = await freePort();
    const { url, pid, stop } = await startRelay({ config: CONFIG, inspectorPort });
    try {
      await authorizeUploads(url, loads);
      await sendAll(
        { url, authorization: "" },
        loads.map(({ upload }) => upload),
      );
      const before = cpuSeconds(pid);
      const bytes = await readPage(url);
      const seconds = cpuSeconds(pid) - before;
      const peakMb = (await peakWithTwoReaders(url, await probeMemory(inspectorPort))) / 1e6;
      const row = {
        Series: formatCount(CLUSTERS * SERIES),
        "Page, MB": (bytes / 1e6).toFixed(0),
        "CPU seconds a page": seconds.toFixed(1),
        "Live MB with two readers": peakMb.toFixed(0),
        Target: verdict(peakMb, { atMost: LIMIT_MB }),
      };
      return [{ title: "Federation", rows: [row] }];
    } finally {
      await stop();
    }
  },
};
