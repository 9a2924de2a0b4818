import { useState } from "preact/hooks";
import { type DestinationStatus, everyStep } from "../../../client/index.ts";
import { formatUnits } from "../../format.ts";
import { setQuery } from "../../state/location.ts";
import { relay } from "../../state/session.ts";
import { useStatus } from "../../state/status.ts";
import { Button } from "../../ui/button.tsx";
import { Card } from "../../ui/card.tsx";
import { confirmed } from "../../ui/confirm.tsx";
import { SelectField } from "../../ui/fields.tsx";
import { announce } from "../../ui/toasts.tsx";

/** For a destination that has left the configuration with a backlog still waiting. */
export function StrandedCard({ destination: { name, kind, unit, counters } }: { destination: DestinationStatus }) {
  const { status, refresh } = useStatus();
  const heirs = status.destinations.filter((each) => each.kind === kind && each.state !== "removed");
  const [to, setTo] = useState(heirs[0]?.name);
  const backlog = formatUnits(counters.waiting, unit);

  async function move(to: string) {
    const consequence = `${backlog} will be sent to ${to} as they are, without passing its rules.`;
    if (!(await confirmed({ title: `Move the backlog to ${to}?`, consequence, verb: "Move", harmless: true }))) return;
    const moved = await everyStep((cursor) => relay().moveBacklog({ destination: name, to, cursor }));
    announce(`Moved ${formatUnits(moved, unit)} to ${to}.`);
    setQuery({ name: to });
    refresh();
  }

  async function discard() {
    const consequence = `${backlog} that the relay acknowledged will be deleted for good.`;
    if (!(await confirmed({ title: `Discard the backlog of ${name}?`, consequence, verb: "Discard" }))) return;
    const discarded = await everyStep((cursor) => relay().discardBacklog({ destination: name, cursor }));
    announce(`Discarded ${formatUnits(discarded, unit)}.`);
    setQuery({ name: undefined });
    refresh();
  }

  return (
    <Card title="Backlog left behind" hint={`The relay keeps these ${backlog} until you decide.`}>
      <div class="fields">
        {to !== undefined && (
          <>
            <SelectField label="Move to" value={to} options={heirs.map((each) => each.name)} onChange={setTo} />
            <Button kind="primary" onClick={() => move(to)}>
              Move backlog
            </Button>
          </>
        )}
        <Button icon="discard" onClick={discard}>
          Discard backlog
        </Button>
      </div>
    </Card>
  );
}
