import type { FlowState } from "../../client/index.ts";
import { Badge, type Tone } from "../ui/badge.tsx";

export const FLOW_STATES: Record<FlowState, { title: string; tone: Tone }> = {
  idle: { title: "Up to date", tone: "good" },
  flowing: { title: "Flowing", tone: "good" },
  retrying: { title: "Retrying", tone: "warn" },
  held: { title: "Held", tone: "bad" },
  refusing: { title: "Refusing", tone: "bad" },
  full: { title: "Full", tone: "bad" },
  paused: { title: "Paused", tone: "neutral" },
  no_upstream: { title: "No upstream", tone: "neutral" },
  removed: { title: "Removed", tone: "warn" },
};

export function StateBadge({ state }: { state: FlowState }) {
  const { title, tone } = FLOW_STATES[state];
  return <Badge tone={tone}>{title}</Badge>;
}
