import { useState } from "preact/hooks";
import type { AggregationPreview, Labels } from "../../../client/index.ts";
import { countOf, formatCount } from "../../../model/text.ts";
import { Badge } from "../../ui/badge.tsx";
import { Button } from "../../ui/button.tsx";
import { Card } from "../../ui/card.tsx";
import { Notice } from "../../ui/notice.tsx";
import { Series } from "../../views/series.tsx";

const ROWS_AT_A_TIME = 50;

export function AggregationOutcome({ preview }: { preview: AggregationPreview }) {
  const { seriesIn, seriesOut, rules, outputs, series, passed, warnings } = preview;
  const [shown, setShown] = useState(ROWS_AT_A_TIME);
  const rows = [
    ...outputs.map(({ labels, rule, inputs }) => ({
      labels,
      badge: `Rule ${rule + 1}, ${countOf(inputs.length, "input")}`,
      inputs,
    })),
    ...passed.map((position) => ({ labels: series[position] ?? {}, badge: "Unchanged", inputs: [] })),
  ];
  const hint = `${countOf(seriesIn, "series", "series")} would be sent as ${formatCount(seriesOut)}. Open an aggregate to see its inputs.`;
  return (
    <>
      {warnings.map((warning) => (
        <Notice key={warning} tone="warn" title={warning} />
      ))}
      <div class="lab-outcome">
        <Card title="Effect of each rule">
          <ol class="divided">
            {rules.map(({ inputs, outputs }, index) => (
              <li key={index}>
                <strong>Rule {index + 1}</strong>{" "}
                <span class="muted">
                  {inputs > 0 ? `turns ${formatCount(inputs)} series into ${formatCount(outputs)}` : "matches nothing"}
                </span>
              </li>
            ))}
          </ol>
        </Card>
        <Card title="Result" hint={hint}>
          <ol class="divided" aria-label="Aggregated series">
            {rows.slice(0, shown).map(({ inputs, ...row }, index) => (
              <Row key={index} {...row} inputs={inputs.map((position) => series[position] ?? {})} />
            ))}
          </ol>
          {rows.length > shown && (
            <Button onClick={() => setShown(shown + ROWS_AT_A_TIME)}>
              Show more ({formatCount(rows.length - shown)} left)
            </Button>
          )}
        </Card>
      </div>
    </>
  );
}

function Row({ labels, badge, inputs }: { labels: Labels; badge: string; inputs: Labels[] }) {
  const [open, setOpen] = useState(false);
  const more = inputs.length - ROWS_AT_A_TIME;
  return (
    <li>
      <details class="fold" onToggle={({ currentTarget }) => setOpen(currentTarget.open)}>
        <summary>
          <Series labels={labels} />
          <Badge tone={inputs.length > 0 ? "accent" : "neutral"}>{badge}</Badge>
        </summary>
        {open && (
          <div class="stack">
            {inputs.slice(0, ROWS_AT_A_TIME).map((input, index) => (
              <Series key={index} labels={input} />
            ))}
            {more > 0 && <p class="muted">And {formatCount(more)} more.</p>}
            {inputs.length === 0 && <p class="muted">No rule replaces this series.</p>}
          </div>
        )}
      </details>
    </li>
  );
}
