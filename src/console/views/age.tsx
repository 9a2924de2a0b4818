import { formatDuration } from "../../model/text.ts";
import { formatMoment } from "../format.ts";
import { useStatus } from "../state/status.ts";

export function formatAge(at: number, now: number): string {
  return formatDuration(Math.max(1000, now - at));
}

/** Measured on the relay's clock, which the browser's need not agree with. */
export function Age({ at, ago }: { at: number | undefined; ago?: boolean }) {
  const { now } = useStatus().status;
  if (at === undefined) return <span class="muted">{ago ? "never" : "none"}</span>;
  return (
    <time dateTime={new Date(at).toISOString()} title={formatMoment(at)}>
      {formatAge(at, now)}
      {ago && " ago"}
    </time>
  );
}
