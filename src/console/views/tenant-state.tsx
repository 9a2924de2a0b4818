import type { TenantState } from "../../client/index.ts";
import { Badge, type Tone } from "../ui/badge.tsx";

export const TENANT_STATES: { state: TenantState; title: string; tone: Tone; meaning: string }[] = [
  { state: "sending", title: "Sending", tone: "good", meaning: "data has come lately" },
  { state: "silent", title: "Silent", tone: "bad", meaning: "expected data is overdue" },
  { state: "refused", title: "Refused", tone: "bad", meaning: "the relay turns data away" },
  { state: "behind", title: "Behind", tone: "warn", meaning: "over 5 minutes late" },
];

export function TenantStates({ states }: { states: TenantState[] }) {
  const shown = TENANT_STATES.filter(({ state }) => states.includes(state));
  return (
    <span class="badges">
      {shown.map(({ title, tone }) => (
        <Badge key={title} tone={tone}>
          {title}
        </Badge>
      ))}
      {shown.length === 0 && <Badge>Quiet</Badge>}
    </span>
  );
}
