import type { Tone } from "./badge.tsx";

export interface Stat {
  name: string;
  value: string;
  unit?: string;
  note?: string;
  tone?: Tone;
}

export function Stats({ stats }: { stats: Stat[] }) {
  return (
    <dl class="stats">
      {stats.map(({ name, value, unit, note, tone }) => (
        <div key={name} data-tone={tone}>
          <dt>{name}</dt>
          <dd class="stat-value">
            {value} {unit && <small>{unit}</small>}
          </dd>
          {note && <dd class="muted small">{note}</dd>}
        </div>
      ))}
    </dl>
  );
}
