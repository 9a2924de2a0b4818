import type { Labels } from "../../client/index.ts";
import { printable } from "../../model/text.ts";
import { Icon } from "../ui/icon.tsx";
import { Series } from "./series.tsx";

export interface Step {
  title: string;
  effect: "passed" | "changed" | "stopped";
  detail?: string;
  /** Shown with what differs from the step before. */
  labels?: Labels;
}

const MARKS = {
  passed: { icon: "check", tone: "good" },
  changed: { icon: "send", tone: "accent" },
  stopped: { icon: "cross", tone: "bad" },
} as const;

/** What happens to the series `from`, one step under another. */
export function Steps({ from, steps }: { from: Labels; steps: Step[] }) {
  const labelsBefore = (index: number) => steps.slice(0, index).findLast((step) => step.labels)?.labels ?? from;
  return (
    <ol class="steps">
      {steps.map(({ title, effect, detail, labels }, index) => (
        <li key={index} data-tone={MARKS[effect].tone}>
          <Icon name={MARKS[effect].icon} />
          <div>
            <strong class="step-title">{printable(title)}</strong> <span class="muted">{printable(detail ?? "")}</span>
            {labels && <Series labels={labels} before={labelsBefore(index)} />}
          </div>
        </li>
      ))}
    </ol>
  );
}
