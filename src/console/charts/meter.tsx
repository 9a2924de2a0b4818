import type { Tone } from "../ui/badge.tsx";

/** A bar for `part` of `whole`. The figure itself always stands beside it as text. */
export function Meter({ part, whole, tone = "accent" }: { part: number; whole: number; tone?: Tone }) {
  const percent = whole > 0 ? Math.min(100, (100 * part) / whole) : 0;
  return (
    <span class="meter" data-tone={tone} aria-hidden="true">
      {part > 0 && <span style={{ width: `${percent}%` }} />}
    </span>
  );
}
