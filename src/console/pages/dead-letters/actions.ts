import { type DeadLetter, type DeadLetterFilter, everyItem, everyStep } from "../../../client/index.ts";
import { countOf } from "../../../model/text.ts";
import { formatUnits } from "../../format.ts";
import { relay } from "../../state/session.ts";
import { confirmed } from "../../ui/confirm.tsx";
import { saveFile } from "../../ui/save-file.ts";
import { announce } from "../../ui/toasts.tsx";

const MOST_COUNTED = 10_000;

// Each action that changes something resolves to whether it was carried out.

export async function replay({ id, units, unit, destination }: DeadLetter): Promise<boolean> {
  await relay().replayDeadLetter({ id });
  announce(`Queued ${formatUnits(units, unit)} for ${destination}. What is refused again comes back here.`);
  return true;
}

export async function discard({ id, units, unit, tenant, destination, partial }: DeadLetter): Promise<boolean> {
  const loss = partial
    ? `What ${destination} refused of this request from ${tenant} can then not be replayed.`
    : `${formatUnits(units, unit)} from ${tenant} will never reach ${destination}.`;
  const title = `Discard this ${nounOf(partial)}?`;
  if (!(await confirmed({ title, consequence: `${loss} This cannot be undone.`, verb: "Discard" }))) return false;
  await relay().discardDeadLetter({ id });
  announce(`Discarded 1 ${nounOf(partial)}.`);
  return true;
}

export async function replayAll(chosen: DeadLetterFilter): Promise<boolean> {
  const filter = { ...chosen, partial: chosen.partial ?? false };
  const found = await tally(chosen);
  const amount = amountOf(found, filter.partial);
  const leftOut = !filter.partial && found.letters.some(({ partial }) => partial);
  const note = leftOut ? " Partly refused requests are left out: choose them under Kind to replay them." : "";
  if (!amount) return nothingToDo(`No ${nounOf(filter.partial)} matches.${note}`);
  const consequence = `${describe(filter)} will be sent once more. What is refused again comes back here.${note}`;
  if (!(await confirmed({ title: `Replay ${amount}?`, consequence, verb: "Replay all", harmless: true }))) return false;
  const replayed = await everyStep((cursor) => relay().replayDeadLetters({ ...filter, cursor }));
  announce(`Queued ${countOf(replayed, nounOf(filter.partial))} to be sent again.`);
  return true;
}

export async function discardAll(filter: DeadLetterFilter): Promise<boolean> {
  const found = await tally(filter);
  const [whole, partial] = [amountOf(found, false), amountOf(found, true)];
  if (!whole && !partial) return nothingToDo("No dead letter matches.");
  const title = `Discard ${[whole, partial].filter(Boolean).join(" and ")}?`;
  const consequence = `${describe(filter)} will be deleted, with any that arrives before you answer. This cannot be undone.`;
  if (!(await confirmed({ title, consequence, verb: "Discard all" }))) return false;
  const discarded = await everyStep((cursor) => relay().discardDeadLetters({ ...orAll(filter), cursor }));
  announce(`Discarded ${countOf(discarded, whole && partial ? "request" : nounOf(!whole))}.`);
  return true;
}

export async function download({ id, format }: DeadLetter): Promise<void> {
  const extension = format === "suse-bundles" ? "json" : "snappy";
  saveFile(`dead-letter-${id}.${extension}`, await relay().downloadDeadLetter({ id }));
}

export function isFiltered(filter: DeadLetterFilter): boolean {
  return Object.values(filter).some((value) => value !== undefined);
}

function orAll(filter: DeadLetterFilter) {
  return isFiltered(filter) ? filter : { all: true as const };
}

function describe({ tenant, destination, reason, partial }: DeadLetterFilter): string {
  const parts = [
    tenant && `from ${tenant}`,
    destination && `for ${destination}`,
    reason && `whose reason has "${reason}"`,
  ];
  return [`Every ${nounOf(partial)}`, ...parts].filter(Boolean).join(" ");
}

export function nounOf(partial: boolean | undefined): string {
  return partial ? "partly refused request" : "dead letter";
}

async function tally(filter: DeadLetterFilter): Promise<{ letters: DeadLetter[]; more: boolean }> {
  const letters: DeadLetter[] = [];
  for await (const letter of everyItem((cursor) => relay().listDeadLetters({ ...filter, cursor, limit: 1000 }))) {
    if (letters.length === MOST_COUNTED) return { letters, more: true };
    letters.push(letter);
  }
  return { letters, more: false };
}

/** "3 dead letters", or nothing if there are none of the kind. */
function amountOf({ letters, more }: Awaited<ReturnType<typeof tally>>, partial: boolean): string | undefined {
  const count = letters.filter((letter) => letter.partial === partial).length;
  if (count === 0) return more ? `any ${nounOf(partial)}s` : undefined;
  return `${more ? "at least " : ""}${countOf(count, nounOf(partial))}`;
}

function nothingToDo(why: string): false {
  announce(why, "bad");
  return false;
}
