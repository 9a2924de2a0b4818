import { type DeadLetter, type DeadLetterFilter, everyStep } from "../../../client/index.ts";
import { countOf } from "../../../model/text.ts";
import { formatUnits } from "../../format.ts";
import { relay } from "../../state/session.ts";
import { confirmed } from "../../ui/confirm.tsx";
import { saveFile } from "../../ui/save-file.ts";
import { announce } from "../../ui/toasts.tsx";

// Each action that changes something resolves to whether it was carried out.

export async function replay({ id, units, unit, destination }: DeadLetter): Promise<boolean> {
  await relay().replayDeadLetter({ id });
  announce(`Queued ${formatUnits(units, unit)} for ${destination}. What is refused again comes back here.`);
  return true;
}

export async function discard({ id, units, unit, tenant, destination }: DeadLetter): Promise<boolean> {
  const consequence = `${formatUnits(units, unit)} from ${tenant} will never reach ${destination}. This cannot be undone.`;
  if (!(await confirmed({ title: "Discard this dead letter?", consequence, verb: "Discard" }))) return false;
  await relay().discardDeadLetter({ id });
  announce("Discarded 1 dead letter.");
  return true;
}

export async function replayAll(filter: DeadLetterFilter): Promise<boolean> {
  const consequence = `${describe(filter)} will be sent once more. What is refused again comes back here.`;
  if (!(await confirmed({ title: "Replay them all?", consequence, verb: "Replay all", harmless: true }))) return false;
  const replayed = await everyStep((cursor) => relay().replayDeadLetters({ ...orAll(filter), cursor }));
  announce(`Queued ${countOf(replayed, "dead letter")} to be sent again.`);
  return true;
}

export async function discardAll(filter: DeadLetterFilter): Promise<boolean> {
  const consequence = `${describe(filter)} will be deleted, on every page of this list. This cannot be undone.`;
  if (!(await confirmed({ title: "Discard them all?", consequence, verb: "Discard all" }))) return false;
  const discarded = await everyStep((cursor) => relay().discardDeadLetters({ ...orAll(filter), cursor }));
  announce(`Discarded ${countOf(discarded, "dead letter")}.`);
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

function describe({ tenant, destination, reason }: DeadLetterFilter): string {
  const parts = [
    tenant && `from ${tenant}`,
    destination && `for ${destination}`,
    reason && `whose reason has "${reason}"`,
  ];
  return ["Every dead letter", ...parts].filter(Boolean).join(" ");
}
