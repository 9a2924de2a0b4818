import type { Tone } from "./badge.tsx";

export interface Stat {
  name: string;
  value: string;
  unit?: string;
  note?: string;
  tone?: Tone;
  /** Makes the whole cell a link. */
  href?: string;
}

export function Stats({ stats }: { stats: Stat[] }) {
  return (
    <dl class="stats">
      {stats.map(({ name, value, unit, note, tone, href }) => (
        <div key={name} data-tone={tone}>
          <dt>{href ? <a href={href}>{name}</a> : name}</dt>
          <dd class="stat-value">
            {value} {unit && <small>{unit}</small>}
          </dd>
          {note && <dd class="muted small">{note}</dd>}
        </div>
      ))}
    </dl>
  );
}
