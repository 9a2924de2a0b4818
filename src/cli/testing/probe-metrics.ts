import type { StepResult } from "./journeys.ts";

/** Text exposition, for node_exporter's textfile collector or a relay's import route. A skipped step has no series. */
export function probeMetrics(passed: boolean, steps: StepResult[]): string[] {
  const taken = steps.filter(({ outcome }) => outcome !== "skipped");
  const byStep = (value: (step: StepResult) => number) => taken.map((step) => `{step="${step.name}"} ${value(step)}`);
  return [
    ...gauge("success", "Whether every step passed.", [` ${Number(passed)}`]),
    ...gauge("timestamp_seconds", "When the probe ended.", [` ${Math.floor(Date.now() / 1000)}`]),
    ...gauge(
      "step_success",
      "Whether the step passed.",
      byStep(({ outcome }) => Number(outcome === "passed")),
    ),
    ...gauge(
      "step_duration_seconds",
      "How long the step took.",
      byStep(({ seconds }) => seconds),
    ),
  ];
}

function gauge(suffix: string, help: string, samples: string[]): string[] {
  const name = `telemetry_relay_probe_${suffix}`;
  return [`# HELP ${name} ${help}`, `# TYPE ${name} gauge`, ...samples.map((sample) => name + sample)];
}
