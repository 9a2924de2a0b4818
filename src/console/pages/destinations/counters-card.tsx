import type { DestinationStatus } from "../../../client/index.ts";
import { formatCount, printable } from "../../../model/text.ts";
import { Meter } from "../../charts/meter.tsx";
import { formatShare, formatUnits } from "../../format.ts";
import { linkTo } from "../../state/location.ts";
import type { Tone } from "../../ui/badge.tsx";
import { Card } from "../../ui/card.tsx";

const FATES: { field: keyof DestinationStatus["counters"]; title: string; tone: Tone }[] = [
  { field: "delivered", title: "Delivered", tone: "good" },
  { field: "waiting", title: "Waiting", tone: "accent" },
  { field: "deadLetters", title: "Dead letters", tone: "warn" },
  { field: "discarded", title: "Discarded", tone: "bad" },
  { field: "filtered", title: "Filtered", tone: "neutral" },
];

const CAUSES_SHOWN = 8;

export function CountersCard({ destination }: { destination: DestinationStatus }) {
  const { name, mode, counters, filteredBy, unit } = destination;
  const causes = Object.entries(filteredBy).sort(([, a], [, b]) => b - a);
  return (
    <Card title="Accounting" hint={`What became of the ${formatUnits(counters.accepted, unit)} accepted.`}>
      <ul class="counters">
        {FATES.map(({ field, title, tone }) => (
          <li key={field}>
            <span>{title}</span>
            <Meter part={counters[field]} whole={counters.accepted} tone={tone} />
            <strong>{formatCount(counters[field])}</strong>
            <span class="muted">{formatShare(counters[field], counters.accepted)}</span>
          </li>
        ))}
        {causes.slice(0, CAUSES_SHOWN).map(([cause, count]) => (
          <li key={cause} class="counters-cause">
            <code>{printable(cause)}</code>
            <span>{formatCount(count)}</span>
            <span>{formatShare(count, counters.accepted)}</span>
          </li>
        ))}
      </ul>
      {counters.unconfirmed > 0 && (
        <p class="muted small">
          Of those delivered, <strong>{formatCount(counters.unconfirmed)}</strong>{" "}
          {counters.unconfirmed === 1 ? "is" : "are"} unconfirmed: the backend refused a part of their requests and did
          not say how much.{" "}
          {mode === "staged" && (
            <a href={linkTo("dead-letters", { destination: name, kind: "partial" })}>Read its reasons.</a>
          )}
        </p>
      )}
      {causes.length > CAUSES_SHOWN && (
        <p class="muted small">
          And {formatCount(causes.length - CAUSES_SHOWN)} smaller causes, which <code>/metrics</code> lists.
        </p>
      )}
    </Card>
  );
}
