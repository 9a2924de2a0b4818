import { useState } from "preact/hooks";
import type { RelabelStep } from "../../../client/index.ts";
import { formatSeries } from "../../../model/series.ts";
import { Badge, type Tone } from "../../ui/badge.tsx";
import { Series } from "../../views/series.tsx";
import { type Step, Steps } from "../../views/steps.tsx";
import type { Fate, Row } from "./rows.ts";

const FATES: Record<Fate, { title: string; tone: Tone }> = {
  unchanged: { title: "Unchanged", tone: "neutral" },
  changed: { title: "Changed", tone: "accent" },
  dropped: { title: "Dropped", tone: "bad" },
  colliding: { title: "Collides", tone: "warn" },
};

const EFFECTS = {
  unchanged: { effect: "passed", detail: "leaves it as it is" },
  changed: { effect: "changed", detail: "changes it" },
  dropped: { effect: "stopped", detail: "drops it" },
} as const;

export function SeriesRow({
  row: { input, entering = input, result, steps, fate, stoppedBy, destinations },
}: {
  row: Row;
}) {
  const [open, setOpen] = useState(false);
  const dropper = steps.find((step) => step.effect === "dropped");
  const before: Step[] =
    formatSeries(entering) === formatSeries(input)
      ? []
      : [{ title: "Before the rules", effect: "changed", detail: "the tenant's path changes it", labels: entering }];
  const after: Step[] = [];
  if (stoppedBy && !dropper) after.push({ title: stoppedBy, effect: "stopped", detail: "stops it" });
  if (destinations) {
    after.push({
      title: "After the rules",
      effect: "passed",
      detail: `it goes to ${destinations.join(", ") || "no destination"}`,
      labels: result,
    });
  }
  return (
    <li>
      <details class="fold" onToggle={({ currentTarget }) => setOpen(currentTarget.open)}>
        <summary>
          <Series labels={result ?? input} before={input} />
          <Badge tone={FATES[fate].tone}>
            {FATES[fate].title}
            {dropper ? ` by rule ${dropper.rule + 1}` : stoppedBy && ` by ${stoppedBy}`}
          </Badge>
        </summary>
        {open && <Steps from={input} steps={[...before, ...steps.map(stepOf), ...after]} />}
      </details>
    </li>
  );
}

function stepOf({ rule, action, effect, labels, reason }: RelabelStep): Step {
  return {
    title: `${rule + 1}. ${action}`,
    ...EFFECTS[effect],
    ...(reason && { detail: reason }),
    labels: effect === "changed" ? labels : undefined,
  };
}
