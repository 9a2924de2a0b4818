import { useState } from "preact/hooks";
import type { RelabelStep } from "../../../client/index.ts";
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

export function SeriesRow({ row: { input, result, steps, fate } }: { row: Row }) {
  const [open, setOpen] = useState(false);
  const dropper = steps.find((step) => step.effect === "dropped");
  return (
    <li>
      <details class="fold" onToggle={({ currentTarget }) => setOpen(currentTarget.open)}>
        <summary>
          <Series labels={result ?? input} before={input} />
          <Badge tone={FATES[fate].tone}>
            {FATES[fate].title}
            {dropper && ` by rule ${dropper.rule + 1}`}
          </Badge>
        </summary>
        {open && <Steps from={input} steps={steps.map(stepOf)} />}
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
