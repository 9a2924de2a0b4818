import { useState } from "preact/hooks";
import { type DestinationStatus, everyStep } from "../../../client/index.ts";
import { formatUnits } from "../../format.ts";
import { linkTo, setQuery } from "../../state/location.ts";
import { relay } from "../../state/session.ts";
import { useStatus } from "../../state/status.ts";
import { Button } from "../../ui/button.tsx";
import { Card } from "../../ui/card.tsx";
import { confirmed } from "../../ui/confirm.tsx";
import { SelectField } from "../../ui/fields.tsx";
import { announce } from "../../ui/toasts.tsx";
import { discardAll } from "../dead-letters/actions.ts";

/** For a destination that has left the configuration with a backlog, or with only dead letters. */
export function StrandedCard({ destination }: { destination: DestinationStatus }) {
  const { name, kind, unit, counters, oldestAt } = destination;
  const { status, refresh } = useStatus();
  const heirs = status.destinations.filter(
    (each) => each.kind === kind && each.mode === "staged" && each.state !== "removed",
  );
  const [to, setTo] = useState(heirs[0]?.name);
  const hasBacklog = oldestAt !== undefined;
  const left = hasBacklog ? "backlog" : "dead letters";
  const backlog = formatUnits(counters.waiting, unit);

  async function move(to: string) {
    const consequence = hasBacklog
      ? `${backlog} will be sent to ${to} as they are, without passing its rules. Dead letters move too, and are not sent.`
      : `They become dead letters of ${to}. Nothing is sent until you replay them.`;
    if (!(await confirmed({ title: `Move the ${left} to ${to}?`, consequence, verb: "Move", harmless: true }))) return;
    const moved = await everyStep((cursor) => relay().moveBacklog({ destination: name, to, cursor }));
    announce(`Moved ${hasBacklog ? formatUnits(moved, unit) : "the dead letters"} to ${to}.`);
    setQuery({ name: to });
    refresh();
  }

  async function discardBacklog(): Promise<boolean> {
    const consequence = `${backlog} that the relay acknowledged will be deleted for good.`;
    if (!(await confirmed({ title: `Discard the backlog of ${name}?`, consequence, verb: "Discard" }))) return false;
    const discarded = await everyStep((cursor) => relay().discardBacklog({ destination: name, cursor }));
    announce(`Discarded ${formatUnits(discarded, unit)}.`);
    return true;
  }

  async function discard() {
    if (!(await (hasBacklog ? discardBacklog() : discardAll({ destination: name })))) return;
    setQuery({ name: undefined });
    refresh();
  }

  return (
    <Card
      title={hasBacklog ? "Backlog left behind" : "Dead letters left behind"}
      hint={`The relay keeps ${hasBacklog ? `these ${backlog}` : "what this destination refused"} until you decide.`}
    >
      <div class="fields">
        {to !== undefined && (
          <>
            <SelectField label="Move to" value={to} options={heirs.map((each) => each.name)} onChange={setTo} />
            <Button kind="primary" onClick={() => move(to)}>
              Move {left}
            </Button>
          </>
        )}
        {!hasBacklog && (
          <a class="button" href={linkTo("dead-letters", { destination: name })}>
            Read them
          </a>
        )}
        <Button icon="discard" onClick={discard}>
          Discard {left}
        </Button>
      </div>
    </Card>
  );
}
