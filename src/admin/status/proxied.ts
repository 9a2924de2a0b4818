import type { Fault, FlowState } from "../../api/status.ts";
import { judge } from "../../exporters/verdict.ts";
import { formatDuration } from "../../model/text.ts";
import type { Unstaged } from "./unstaged.ts";

export interface ProxiedHealth {
  state: FlowState;
  latencyMs?: number;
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

/**
 * A proxied destination has no queue to ask. It is judged by its upstream's answers of the last minute, and one that
 * was down at the last request stays so until a request goes through.
 */
export function proxiedHealth(name: string, unstaged: Unstaged): ProxiedHealth | undefined {
  const { requestsPerSecond, secondsPerSecond, partialWritesPerSecond, failure, succeededAt } = unstaged;
  const rates = [...requestsPerSecond].sort((a, b) => b[1] - a[1]);
  const latencyMs = rates.length > 0 ? Math.round((1000 * secondsPerSecond) / sumOf(rates)) : undefined;
  const failures = rates.filter(([status]) => status < 200 || status > 299);
  const successes = rates.filter((rate) => !failures.includes(rate));
  // A request that goes through at its second attempt has one of each.
  const partial = sumOf([...partialWritesPerSecond]);
  const chiefly = sumOf(failures) - partial > sumOf(successes) + partial ? failures[0]?.[0] : undefined;
  const isDown =
    successes.length === 0 && failure && failure.at > succeededAt && troubleOf(failure.status) !== "refusing";
  const status = chiefly ?? (isDown ? failure.status : undefined);
  if (status === undefined) return rates.length > 0 ? { state: "flowing", latencyMs } : undefined;

  const state = troubleOf(status);
  const { kind, effect, fix } = TROUBLES[state];
  const answer = status === 0 ? "no answer" : `the answer ${status}`;
  const seen =
    chiefly === undefined
      ? `The last request to "${name}", ${formatDuration(Date.now() - (failure?.at ?? 0))} ago, failed with ${answer}.`
      : `In the last minute, most requests to "${name}" failed, chiefly with ${answer}.`;
  return {
    state,
    latencyMs,
    fault: {
      ...{ kind, severity: "error", destination: name },
      summary: `${seen} It is proxied, so ${effect}.`,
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
