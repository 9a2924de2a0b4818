import { relay, vmagent } from "../contender.ts";
import { type Figures, measureAll, type Shot, shotsOf, workloadFor } from "../measure.ts";
import { type BenchOptions, type BenchPart, median, verdict } from "../part.ts";
import { THREE_RULES } from "../rule-sets.ts";
import { compareFleets, peerTrial, relayTrial } from "./fleet.ts";

const TENANTS = 1500;
/** V8 optimises a function only after some thousands of calls. */
const WARM_UPS = 3;
/** The fleet's rounds are paced, so they take their time whatever the machine. */
const FLEET_SCALE = 2 / 3;

function rowOf(Work: string, relayMs: number, peerMs: number, atLeast: number): Record<string, string> {
  return {
    Work,
    Relay: relayMs.toFixed(2),
    vmagent: peerMs.toFixed(2),
    "Times vmagent's samples per CPU-second": (peerMs / relayMs).toFixed(1),
    Target: verdict(peerMs / relayMs, { atLeast }),
  };
}

interface Case {
  name: string;
  mode: "proxy" | "staged";
  target: number;
}

/** vmagent has no modes, so cases with the same requests and rules share its figure. */
async function compare(cases: Case[], shots: Shot[], options: BenchOptions, rules: object[] = []) {
  const trials = cases.map(({ name, mode }) => ({
    name,
    contender: relay({ mode, write_relabel_configs: rules }),
    shots,
  }));
  const results = await measureAll([...trials, { name: "vmagent", contender: vmagent(rules), shots }], options);
  const peer = results.at(-1) as Figures;
  return cases.map(({ name, target }, index) => {
    const { labelBytes, cpuMsPerRequest } = results[index] as Figures;
    if (labelBytes !== peer.labelBytes) throw new Error(`${name}: the relay and vmagent delivered different labels`);
    return rowOf(name, cpuMsPerRequest, peer.cpuMsPerRequest, target);
  });
}

async function largeRequests(options: BenchOptions) {
  const workload = workloadFor(options, 2000);
  const proxy: Case = { name: "Proxy, 2,000 series a request", mode: "proxy", target: 3 };
  const staged: Case = { name: "Staged, 2,000 series", mode: "staged", target: 2 };
  const withRules: Case = { name: "Proxy with three rules, 2,000 series", mode: "proxy", target: 2.5 };
  const plain = await compare([proxy, staged], shotsOf(workload), options);
  const ruled = await compare([withRules], shotsOf(workload, THREE_RULES.keeps), options, THREE_RULES.rules);
  return plain.toSpliced(1, 0, ...ruled);
}

function smallRequests(options: BenchOptions) {
  const staged: Case = { name: "Staged, 500 series", mode: "staged", target: 1.2 };
  return compare([staged], shotsOf(workloadFor(options, 500)), options);
}

async function fleetRow(options: BenchOptions) {
  const trials = [relayTrial(TENANTS), peerTrial(TENANTS)];
  const results = await compareFleets(trials, { ...options, scale: options.scale * FLEET_SCALE });
  const [relayMs, peerMs] = results.map(({ cpuMs }) => median(cpuMs)) as [number, number];
  return rowOf("1,500 tenants, 500 series, against vmauth with vmagent", relayMs, peerMs, 1.5);
}

export const versusVmagent: BenchPart = {
  name: "vmagent",
  description: "proxy, rules, staging and a fleet against vmagent, in one table",
  async run(options) {
    const rows = [
      ...(await largeRequests({ ...options, warmUps: WARM_UPS })),
      ...(await smallRequests(options)),
      await fleetRow(options),
    ];
    return [{ title: "CPU milliseconds a request", rows }];
  },
};
