import { useMemo, useState } from "preact/hooks";
import type { RelabelPreview } from "../../../client/index.ts";
import { countOf, formatCount, printable } from "../../../model/text.ts";
import { Meter } from "../../charts/meter.tsx";
import { Button } from "../../ui/button.tsx";
import { Card } from "../../ui/card.tsx";
import { Notice } from "../../ui/notice.tsx";
import { Tabs } from "../../ui/tabs.tsx";
import { Series } from "../../views/series.tsx";
import { type Fate, type Row, rowsOf } from "./rows.ts";
import { SeriesRow } from "./series-row.tsx";

const ROWS_AT_A_TIME = 50;
const COLLISIONS_SHOWN = 3;

const VIEWS: Record<Fate | "all", string> = {
  all: "All",
  changed: "Changed",
  dropped: "Dropped",
  colliding: "Colliding",
  unchanged: "Unchanged",
};

export function Outcome({ preview }: { preview: RelabelPreview }) {
  const [chosenRule, setRule] = useState<number>();
  const rule = chosenRule !== undefined && chosenRule < preview.rules.length ? chosenRule : undefined;
  const rows = useMemo(() => rowsOf(preview), [preview]);
  const touched = rows.filter(
    ({ steps }) => rule === undefined || steps.some((step) => step.rule === rule && step.effect !== "unchanged"),
  );
  const sent = rows.filter(({ fate }) => fate !== "dropped").length;
  const hint =
    rule === undefined
      ? `${formatCount(sent)} of ${countOf(rows.length, "series", "series")} would be sent. Open one to see each step.`
      : `The ${countOf(touched.length, "series", "series")} that rule ${rule + 1} changes or drops.`;
  return (
    <>
      {preview.warnings.map((warning) => (
        <Notice key={warning} tone="warn" title={warning} />
      ))}
      <Collisions collisions={preview.collisions} />
      <div class="lab-outcome">
        <RuleEffects preview={preview} chosen={rule} onChoose={setRule} />
        <Card title="Result" hint={hint}>
          <Rows rows={touched} />
        </Card>
      </div>
    </>
  );
}

function Collisions({ collisions }: Pick<RelabelPreview, "collisions">) {
  if (collisions.length === 0) return null;
  const colliding = collisions.reduce((count, { series }) => count + series.length, 0);
  const more = collisions.length - COLLISIONS_SHOWN;
  return (
    <Notice
      tone="warn"
      title={`${formatCount(colliding)} different series would collide as ${formatCount(collisions.length)}`}
    >
      <p>An upstream refuses or mixes up their samples. Keep a label that tells them apart, or drop them.</p>
      {collisions.slice(0, COLLISIONS_SHOWN).map(({ result }, index) => (
        <Series key={index} labels={result} />
      ))}
      {more > 0 && <p>And {formatCount(more)} more, listed under Colliding.</p>}
    </Notice>
  );
}

interface RuleEffectsProps {
  preview: RelabelPreview;
  chosen: number | undefined;
  onChoose(rule: number | undefined): void;
}

function RuleEffects({ preview: { rules, series }, chosen, onChoose }: RuleEffectsProps) {
  return (
    <Card title="Effect of each rule" hint={rules.length > 0 ? "Choose one to see its series." : "Write a rule above."}>
      <ol class="rule-effects">
        {rules.map(({ action, changed, dropped }, index) => (
          <li key={index}>
            <button
              type="button"
              aria-pressed={index === chosen}
              onClick={() => onChoose(index === chosen ? undefined : index)}
            >
              <strong>
                {index + 1}. {printable(action)}
              </strong>{" "}
              <span class="muted">{describeEffect(changed, dropped)}</span>
              <Meter part={changed + dropped} whole={series.length} tone={dropped > 0 ? "bad" : "accent"} />
            </button>
          </li>
        ))}
      </ol>
    </Card>
  );
}

function describeEffect(changed: number, dropped: number): string {
  const parts = [dropped > 0 && `drops ${formatCount(dropped)}`, changed > 0 && `changes ${formatCount(changed)}`];
  return parts.filter(Boolean).join(", ") || "no effect";
}

function Rows({ rows }: { rows: Row[] }) {
  const [view, setView] = useState<Fate | "all">("all");
  const [shown, setShown] = useState(ROWS_AT_A_TIME);
  const rowsIn = (view: string) => rows.filter(({ fate }) => view === "all" || fate === view);
  const tabs = Object.entries(VIEWS).map(([value, title]) => ({
    value: value as Fate | "all",
    title: `${title} ${formatCount(rowsIn(value).length)}`,
  }));
  const listed = rowsIn(view);
  return (
    <>
      <Tabs label="Show" value={view} tabs={tabs} onChange={setView} />
      <ol class="divided" aria-label="Relabelled series">
        {listed.slice(0, shown).map((row) => (
          <SeriesRow key={row.index} row={row} />
        ))}
        {listed.length === 0 && <li class="muted">None.</li>}
      </ol>
      {listed.length > shown && (
        <Button onClick={() => setShown(shown + ROWS_AT_A_TIME)}>
          Show more ({formatCount(listed.length - shown)} left)
        </Button>
      )}
    </>
  );
}
