import type { Fault, FlowState } from "../../api/status.ts";
import { judge } from "../../exporters/verdict.ts";
import type { Unstaged } from "./unstaged.ts";

export interface ProxiedHealth {
  state: FlowState;
  latencyMs: number;
  fault?: Fault;
}

const KEPT = "senders keep their data";
const TROUBLES = {
  retrying: { kind: "upstream_failing", effect: KEPT, fix: "Check that the upstream is running" },
  held: { kind: "upstream_held", effect: KEPT, fix: "Correct the destination's url or credentials" },
  refusing: {
    kind: "upstream_refusing",
    effect: "senders are refused too, and most drop their data",
    fix: "Put right what the upstream objects to",
  },
} as const;

/** A proxied destination has no queue to ask, so it is judged by its upstream's answers of the last minute. */
export function proxiedHealth(
  name: string,
  { requestsPerSecond, secondsPerSecond, partialWritesPerSecond }: Unstaged,
): ProxiedHealth | undefined {
  const rates = [...requestsPerSecond].sort((a, b) => b[1] - a[1]);
  if (rates.length === 0) return undefined;
  const latencyMs = Math.round((1000 * secondsPerSecond) / sumOf(rates));
  const failures = rates.filter(([status]) => status < 200 || status > 299);
  const successes = rates.filter((rate) => !failures.includes(rate));
  const status = failures[0]?.[0];
  // A request that goes through at its second attempt has one of each.
  const partial = sumOf([...partialWritesPerSecond]);
  if (status === undefined || sumOf(failures) - partial <= sumOf(successes) + partial)
    return { state: "flowing", latencyMs };

  const state = troubleOf(status);
  const { kind, effect, fix } = TROUBLES[state];
  const answer = status === 0 ? "no answer" : `the answer ${status}`;
  return {
    state,
    latencyMs,
    fault: {
      ...{ kind, severity: "error", destination: name },
      summary: `In the last minute, most requests to "${name}" failed, chiefly with ${answer}. It is proxied, so ${effect}.`,
      fix: `${fix}. The relay's log has its words.`,
    },
  };
}

function troubleOf(status: number): keyof typeof TROUBLES {
  const answer = { status, headers: new Headers(), reason: "" };
  const { verdict } = judge(answer, { format: "remote-write-1", units: 0 }, { partialWrites: false, retryOn429: true });
  return verdict === "hold" ? "held" : verdict === "retry" ? "retrying" : "refusing";
}

function sumOf(rates: [unknown, rate: number][]): number {
  return rates.reduce((sum, [, rate]) => sum + rate, 0);
}
