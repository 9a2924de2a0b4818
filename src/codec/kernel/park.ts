import { MiB } from "../../model/limits.ts";
import { kernelExports } from "./instance.ts";
import { copyIn, copyOut } from "./memory.ts";

const kernel = kernelExports<{ arenaTop(): number; setArenaTop(mark: number): void }>();

/** Where the outermost kernel scope begins. */
const BOTTOM = kernel.arenaTop();
/** For all requests together. */
const MOST_PARKED = 8 * MiB;

let parked = 0;

/** The batches of the open kernel scopes, copied out of the kernel so that they outlast an `await`. */
export interface Parked {
  /** Gives up the room that the copy counts against. Call it once, when the wait is over. */
  release(): void;
  /** Puts the batches back at their addresses. It must be the first thing done in an outermost scope. */
  restore(): void;
}

/** Nothing if there is no room for the copy. */
export function parkBatches(): Parked | undefined {
  const size = kernel.arenaTop() - BOTTOM;
  if (parked + size > MOST_PARKED) return undefined;
  const bytes = copyOut(BOTTOM, BOTTOM + size);
  parked += size;
  return {
    release() {
      parked -= size;
    },
    restore() {
      if (copyIn(bytes) !== BOTTOM) throw new Error("Parked batches were restored inside another kernel scope.");
    },
  };
}

/** As `inKernelScope`, for work that may be parked part way: the function that it returns ends the scope. */
export function openScope(): () => void {
  const mark = kernel.arenaTop();
  return () => kernel.setArenaTop(mark);
}
