import type { Random } from "../../scripts/rig/random.ts";
import { RelayError } from "../../src/model/error.ts";

/** The default export of each file in targets/. */
export interface FuzzTarget {
  /** Makes one input from `random` alone, feeds it to the parser, and throws if the parser misbehaved. */
  run(random: Random): void | Promise<void>;
  /** Cases in `npm test`, which should take about a second in all. The default is 300. */
  quickRuns?: number;
  setUp?(): Promise<void>;
  tearDown?(): Promise<void>;
}

/** What `parse` returns, or undefined when it refuses the input with a 4xx. Any other error is a finding. */
export function unlessRefused<T>(parse: () => T): T | undefined {
  try {
    return parse();
  } catch (error) {
    if (error instanceof RelayError && error.status < 500) return undefined;
    throw error;
  }
}
