import { Text } from "../text";

/** Why one series is left out. ../../../batch/refusal.ts words each one. */
export enum Flaw {
  None,
  NoMetricName,
  EmptyLabelName,
  RepeatedLabel,
  NotUtf8,
  TooManyLabels,
  OddReferences,
  ReferenceOutOfRange,
  BrokenBuckets,
  WrongSpans,
  NegativeBucket,
  WrongCount,
}

/** What a request lost, and what was wrong with the first thing that it lost. */
@unmanaged
export class Refusals {
  series: u32;
  units: u32;
  flaw: Flaw;
  /** A count, a reference, or the text of a repeated name. */
  detail: u32;
  /** Among the request's series and metadata entries, from 1. */
  position: u32;
  /** The metric's name, or 0. */
  name: Text;
}

const REFUSALS_SIZE = <i32>offsetof<Refusals>();
export const refusals = changetype<Refusals>(memory.data(REFUSALS_SIZE, 4));

/** Of the series being read. Reading goes on after a flaw, to check the framing and to count what is lost. */
export let flaw = Flaw.None;
let flawDetail: u32 = 0;

export function clearRefusals(): void {
  memory.fill(changetype<usize>(refusals), 0, REFUSALS_SIZE);
  flaw = Flaw.None;
}

export function noteFlaw(found: Flaw, detail: u32 = 0): void {
  if (flaw !== Flaw.None) return;
  flaw = found;
  flawDetail = detail;
}

export function refuse(position: u32, name: Text, units: u32): void {
  if (refusals.series++ === 0) {
    refusals.flaw = flaw;
    refusals.detail = flawDetail;
    refusals.position = position;
    refusals.name = name;
  }
  refusals.units += units;
  flaw = Flaw.None;
}

export function lastRefusals(): Refusals {
  return refusals;
}
