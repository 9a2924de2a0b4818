import type { Fault, FlowState } from "../../api/status.ts";
import type { PayloadFormat } from "../../model/payload.ts";
import { judge, refusesMediaType } from "../../queue/verdict.ts";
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
  format: PayloadFormat,
  { requestsPerSecond, secondsPerSecond }: Unstaged,
): ProxiedHealth | undefined {
  const rates = [...requestsPerSecond].sort((a, b) => b[1] - a[1]);
  if (rates.length === 0) return undefined;
  const latencyMs = Math.round((1000 * secondsPerSecond) / sumOf(rates));
  const failures = rates.filter(([status]) => status < 200 || status > 299);
  const successes = rates.filter((rate) => !failures.includes(rate));
  const status = failures[0]?.[0];
  // A request that goes through at its second attempt has one of each.
  if (status === undefined || sumOf(failures) <= sumOf(successes)) return { state: "flowing", latencyMs };

  const state = troubleOf(status, format);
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

function troubleOf(status: number, format: PayloadFormat): keyof typeof TROUBLES {
  // So many can only mean that it takes neither version.
  if (format === "remote-write-2" && refusesMediaType({ status })) return "held";
  const verdict = judge({ status, headers: new Headers(), reason: "" }, { format: "remote-write-1", units: 0 });
  return verdict === "hold" ? "held" : verdict === "retry" ? "retrying" : "refusing";
}

function sumOf(rates: [status: number, rate: number][]): number {
  return rates.reduce((sum, [, rate]) => sum + rate, 0);
}
