import { countOf } from "../model/text.ts";

const compact = new Intl.NumberFormat("en-US", { notation: "compact", maximumSignificantDigits: 3 });
const share = new Intl.NumberFormat("en-US", { style: "percent", maximumSignificantDigits: 2 });
const clock = new Intl.DateTimeFormat(undefined, { hour: "2-digit", minute: "2-digit", hourCycle: "h23" });
const moment = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "long", hourCycle: "h23" });

export const formatCompact = (count: number): string => compact.format(count < 10 ? Number(count.toFixed(2)) : count);
export const formatRate = (perSecond: number): string => `${formatCompact(perSecond)}/s`;
export const formatShare = (part: number, whole: number): string => share.format(whole > 0 ? part / whole : 0);
export const formatClock = (epochMs: number): string => clock.format(epochMs);

/** A sample's timestamp is the sender's, and may lie beyond any date. */
export function formatMoment(epochMs: number): string {
  return Number.isNaN(new Date(epochMs).getTime()) ? `${epochMs} ms` : moment.format(epochMs);
}

/** "1 sample", "3 bundles". */
export function formatUnits(count: number, unit: "samples" | "bundles"): string {
  return countOf(count, unit.slice(0, -1));
}

/** For a figure that is shown apart from its unit. */
export function samplesOf(count: number): { value: string; unit: string } {
  return { value: formatCompact(count), unit: count === 1 ? "sample" : "samples" };
}
