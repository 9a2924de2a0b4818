import { useState } from "preact/hooks";
import { printable } from "../../model/text.ts";
import { formatClock, formatCompact } from "../format.ts";
import { roundCeiling } from "./scale.ts";

export interface Line {
  name: string;
  /** One for each of the chart's times. */
  values: number[];
}

interface TimeChartProps {
  label: string;
  /** Evenly spaced, oldest first, in milliseconds. */
  times: number[];
  lines: Line[];
  format(value: number): string;
}

const COLOURS = 6;
const KEY_STEPS: Record<string, number> = { ArrowLeft: -1, ArrowRight: 1, Home: -Infinity, End: Infinity };

const colourOf = (index: number) => ({ color: `var(--series-${index % COLOURS})` });

/** The legend reads the newest values, or those under the pointer. The arrow keys move the reading too. */
export function TimeChart({ label, times, lines, format }: TimeChartProps) {
  const [pointed, setPointed] = useState<number>();
  const last = times.length - 1;
  const read = Math.min(pointed ?? last, last);
  const top = roundCeiling(Math.max(...lines.flatMap((line) => line.values)));
  const x = (index: number) => (100 * index) / Math.max(1, last);
  const point = (index: number) => setPointed(Math.max(0, Math.min(last, Math.round(index))));
  const clockAt = (index: number) => formatClock(times[Math.round(index)] ?? Date.now());
  const readings = lines.map(({ name, values }) => ({ name: printable(name), value: format(values[read] ?? 0) }));

  function step(event: KeyboardEvent) {
    const by = KEY_STEPS[event.key];
    if (by === undefined) return;
    event.preventDefault();
    point(read + by);
  }

  return (
    <div class="chart">
      <div class="chart-y" aria-hidden="true">
        {[top, top / 2, 0].map((tick) => (
          <span key={tick}>{formatCompact(tick)}</span>
        ))}
      </div>
      <div
        class="chart-plot"
        role="slider"
        tabIndex={0}
        aria-label={label}
        aria-valuemin={0}
        aria-valuemax={last}
        aria-valuenow={read}
        aria-valuetext={`${clockAt(read)}: ${readings.map(({ name, value }) => `${name} ${value}`).join(", ")}`}
        onKeyDown={step}
        onPointerMove={({ offsetX, currentTarget }) => point((offsetX / currentTarget.clientWidth) * last)}
        onPointerLeave={() => setPointed(undefined)}
        onBlur={() => setPointed(undefined)}
      >
        <svg viewBox="0 0 100 100" preserveAspectRatio="none" aria-hidden="true">
          <path class="chart-grid" d="M0 0H100M0 50H100M0 100H100" />
          {lines.map(({ name, values }, index) => {
            const path = `M${values.map((value, at) => `${x(at)} ${100 - (100 * value) / top}`).join("L")}`;
            return (
              <g key={name} style={colourOf(index)}>
                <path class="chart-area" d={`${path}V100H0Z`} />
                <path class="chart-line" d={path} />
              </g>
            );
          })}
          {pointed !== undefined && <path class="chart-cursor" d={`M${x(read)} 0V100`} />}
        </svg>
      </div>
      <div class="chart-x" aria-hidden="true">
        {[0, 1, 2, 3, 4, 5].map((fifth) => (
          <span key={fifth}>{clockAt((last * fifth) / 5)}</span>
        ))}
      </div>
      <ul class="chart-legend">
        {readings.map(({ name, value }, index) => (
          <li key={name}>
            <i style={colourOf(index)} />
            <span class="clip muted">{name}</span> <strong>{value}</strong>
          </li>
        ))}
        {pointed !== undefined && <li class="muted">at {clockAt(read)}</li>}
      </ul>
    </div>
  );
}
