import type { Cut, Refusal } from "../../storage/outbox-state.ts";

/** Enough to find two bad samples among 65,000. An entry that is bad throughout costs twice this many requests. */
const HALVING_BUDGET = 32;
const MAX_REFUSED_PIECES = 64;

export function wholeOf(entry: number): Cut {
  return { entry, pending: [""], halvings: 0 };
}

export function afterSending(cut: Cut): Cut {
  return { ...cut, pending: cut.pending.slice(0, -1) };
}

export function afterHalving(cut: Cut): Cut {
  const path = cut.pending.at(-1);
  return { ...cut, pending: [...cut.pending.slice(0, -1), `${path}1`, `${path}0`] };
}

/** Halves the next piece if that may help, and else sets it aside. Halving for size is not counted. */
export function afterRefusal(cut: Cut, refusal: Refusal, cause: "too_large" | "refused", divisible: boolean): Cut {
  if (divisible && cause === "too_large") return afterHalving(cut);
  if (divisible && cut.halvings < HALVING_BUDGET) return { ...afterHalving(cut), halvings: cut.halvings + 1 };
  const pieces = [...(cut.refused?.pieces ?? [])];
  let path = cut.pending.at(-1) ?? "";
  // Two refused halves are a refused whole.
  while (path.endsWith("1") && pieces.at(-1) === `${path.slice(0, -1)}0`) {
    pieces.pop();
    path = path.slice(0, -1);
  }
  return { ...afterSending(cut), refused: { ...refusal, ...cut.refused, pieces: [...pieces, path] } };
}

/** The refused pieces, once they should be written as a dead letter. */
export function dueForBurial({ pending, refused }: Cut): Cut["refused"] {
  return refused && (pending.length === 0 || refused.pieces.length >= MAX_REFUSED_PIECES) ? refused : undefined;
}

export function isWhollyRefused({ refused }: Cut): boolean {
  return refused?.pieces[0] === "";
}
