import { useState } from "preact/hooks";
import type { AggregationOffer, TenantCardinality } from "../../../client/index.ts";
import { formatCount, printable } from "../../../model/text.ts";
import { formatShare } from "../../format.ts";
import { Button } from "../../ui/button.tsx";
import { Card } from "../../ui/card.tsx";
import { CodeBlock } from "../../ui/code-block.tsx";
import { Dialog } from "../../ui/dialog.tsx";
import { type Column, Table } from "../../ui/table.tsx";
import { tryInLab } from "./try-in-lab.ts";

type Offer = AggregationOffer & { label: string };

const savingOf = ({ series, seriesAfter }: Offer) => series - seriesAfter;

export function AggregationOffers({ tenant, labels }: Pick<TenantCardinality, "tenant" | "labels">) {
  const [chosen, choose] = useState<Offer>();
  const offers = labels.flatMap(({ name, aggregation }) => (aggregation ? { label: name, ...aggregation } : []));
  if (offers.length === 0) return null;
  const columns: Column<Offer>[] = [
    { title: "Without", kind: "main", cell: ({ label }) => <code>{printable(label, 200)}</code> },
    { title: "Series now", kind: "number", cell: ({ series }) => formatCount(series) },
    { title: "Aggregated", kind: "number", cell: ({ seriesAfter }) => formatCount(seriesAfter) },
    { title: "Saving", kind: "number", cell: (offer) => formatShare(savingOf(offer), offer.series) },
    {
      title: "Rule",
      kind: "actions",
      cell: (offer) => (
        <Button
          kind="quiet"
          label={`Aggregation rule for ${printable(offer.label, 200)}`}
          onClick={() => choose(offer)}
        >
          Aggregation rule
        </Button>
      ),
    },
  ];
  offers.sort((a, b) => savingOf(b) - savingOf(a));
  return (
    <Card title="Save by aggregating" hint="Adding series up is the safe way to remove a label that you do not query.">
      <Table label="Aggregation rules" columns={columns} rows={offers} keyOf={({ label }) => label} />
      {chosen && <RuleDialog offer={chosen} tenant={tenant} onClose={() => choose(undefined)} />}
    </Card>
  );
}

function RuleDialog({ offer, tenant, onClose }: { offer: Offer; tenant: string; onClose(): void }) {
  const { label, rule, selector, advice } = offer;
  const actions = (
    <>
      <Button onClick={onClose}>Close</Button>
      <Button kind="primary" onClick={() => tryInLab(tenant, selector, rule)}>
        Try it in the lab
      </Button>
    </>
  );
  return (
    <Dialog kind="question" title={`Aggregate without ${printable(label, 80)}`} actions={actions} onClose={onClose}>
      <p class="muted">
        Add this to a staged destination's <code>stream_aggregation</code>, where it applies to every tenant. {advice}
      </p>
      <CodeBlock name="the aggregation rule" text={rule} />
    </Dialog>
  );
}
