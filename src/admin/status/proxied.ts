import type { Fault, FlowState } from "../../api/status.ts";
import { judge } from "../../delivery/verdict.ts";
import type { Unstaged } from "./unstaged.ts";

export interface ProxiedHealth {
  state: FlowState;
  latencyMs: number;
  fault?: Fault;
}

/** A proxied destination has no queue to ask, so it is judged by its upstream's commonest answer of the last minute. */
export function proxiedHealth(
  name: string,
  { requestsPerSecond, secondsPerSecond }: Unstaged,
): ProxiedHealth | undefined {
  const rates = [...requestsPerSecond].sort((a, b) => b[1] - a[1]);
  const status = rates[0]?.[0];
  if (status === undefined) return undefined;
  const latencyMs = Math.round((1000 * secondsPerSecond) / rates.reduce((sum, [, rate]) => sum + rate, 0));
  const verdict = judge({ status, headers: new Headers(), reason: "" }, { format: "remote-write-1", units: 0 });
  if (verdict !== "hold" && verdict !== "retry") return { state: "flowing", latencyMs };
  const answer = status === 0 ? "no answer" : `the answer ${status}`;
  const check =
    verdict === "hold" ? "Correct the destination's url or credentials" : "Check that the upstream is running";
  return {
    state: verdict === "hold" ? "held" : "retrying",
    latencyMs,
    fault: {
      ...{ kind: verdict === "hold" ? "upstream_held" : "upstream_failing", severity: "error", destination: name },
      summary: `In the last minute, most requests to "${name}" got ${answer}. It is proxied, so senders keep their data.`,
      fix: `${check}. The relay's log has its words.`,
    },
  };
}
