import { GROUPED_PARTS, type Grouped } from "../codec/aggregation/grouped.ts";
import { entryOf } from "../model/entry-of.ts";
import { KiB, LIMITS } from "../model/limits.ts";
import type { RecordLog } from "../storage/record-log.ts";
import type { Input } from "./inputs.ts";
import type { Bounds } from "./limits.ts";
import { hasOutput, type Plan } from "./plan.ts";
import type { RuleFigures } from "./report.ts";
import { writeResults } from "./results.ts";
import { RULE_PARTS, type RuleHeader, RuleState, type Sink } from "./rule-state.ts";
import type { Moment } from "./windows.ts";

/** What changes a rule set. `live` has the ids of the rules that were in the configuration at that moment. */
type Change = Moment & { live: string[] } & ({ kind: "input"; inputs: Omit<Input, "grouped">[] } | { kind: "close" });

export type LogEntry = Change | { kind: "checkpoint"; rules: RuleHeader[] };

/** Takes a block of `writeResults`. */
export type Keep = (rule: RuleHeader, block: Uint8Array) => void;

/** The log grows to this many times its checkpoint, which weighs the cost of writing one against that of a replay. */
const LOG_PER_CHECKPOINT = 4;
const SHORTEST_LOG = 64 * KiB;

const NO_LABELS = new Uint8Array();
const NO_SINK: Sink = () => {};

/**
 * The rules of one tenant for one destination. On disk they are a checkpoint and the changes since, so a request costs one
 * row however many series there are. Make each change in a transaction with what it gives to `keep`, and drop this object
 * if that fails.
 */
export class RuleSet {
  readonly #rules = new Map<string, RuleState>();
  #checkpointBytes = 0;
  #logBytes = 0;

  constructor(
    private readonly log: RecordLog<LogEntry>,
    private readonly list: number,
    private readonly bounds: Bounds,
  ) {
    for (const { header, parts, bytes } of log.read(list)) {
      if (header.kind !== "checkpoint") {
        this.#apply(header, parts);
        this.#logBytes += bytes;
        continue;
      }
      for (const rule of header.rules)
        this.#rules.set(rule.plan.id, new RuleState(rule, bounds, parts.splice(0, RULE_PARTS)));
      this.#checkpointBytes = bytes;
    }
  }

  get bytes(): number {
    let bytes = 0;
    for (const rule of this.#rules.values()) bytes += rule.bytes;
    return bytes;
  }

  figures(): Record<string, RuleFigures> {
    return Object.fromEntries(Array.from(this.#rules, ([id, rule]) => [id, rule.figures()]));
  }

  waitMs(moment: Moment, live: string[]): number {
    return Math.min(...Array.from(this.#sending(live), (rule) => rule.waitMs(moment)));
  }

  add(inputs: readonly Input[], moment: Moment, live: string[], keep: Keep): void {
    const described = inputs.map(({ plan, deltas, forced }) => ({ plan, deltas, forced }));
    const parts = inputs.flatMap(({ grouped }) => grouped);
    this.#commit({ kind: "input", ...moment, live, inputs: described }, parts, keep);
  }

  /** Sends the windows whose time has come, and drops the rules that have left the configuration and have no more. */
  close(moment: Moment, live: string[], keep: Keep): void {
    this.#commit({ kind: "close", ...moment, live }, [], keep);
  }

  /** The rules, oldest first. One waits while the rule that it replaced has open windows, since those come before its own. */
  *#sending(live: string[]): Generator<RuleState> {
    const unfinished: Plan[] = [];
    for (const rule of this.#rules.values()) {
      const { plan } = rule;
      if (!unfinished.some((old) => old.interval === plan.interval && sharesNames(old, plan))) yield rule;
      if (rule.openWindows > 0 && !live.includes(plan.id)) unfinished.push(plan);
    }
  }

  #commit(change: Change, parts: Uint8Array[], keep: Keep): void {
    this.#apply(change, parts, keep);
    if (this.#logBytes < Math.max(SHORTEST_LOG, LOG_PER_CHECKPOINT * this.#checkpointBytes)) {
      this.#logBytes += this.log.append(this.list, change, parts);
      return;
    }
    const rules = [...this.#rules.values()];
    const checkpoint: LogEntry = { kind: "checkpoint", rules: rules.map(({ header }) => header) };
    this.log.remove(this.list);
    this.#checkpointBytes = this.log.append(
      this.list,
      checkpoint,
      rules.flatMap((rule) => rule.save()),
    );
    this.#logBytes = 0;
  }

  /** Empties the `parts` that a replay will not need. With no `keep` this is one, and its results are stored already. */
  #apply(change: Change, parts: Uint8Array[], keep?: Keep): void {
    const { now, uptime, live } = change;
    const run = (rule: RuleState, work: (sink: Sink) => void) =>
      keep ? writeResults(rule.plan, (block) => keep(rule.header, block), work) : work(NO_SINK);
    const retired = [...this.#rules.values()].filter(({ plan }) => !live.includes(plan.id));
    if (change.kind === "close") {
      for (const rule of this.#sending(live)) run(rule, (sink) => rule.close(change, sink));
      for (const rule of retired) if (rule.openWindows === 0) this.#rules.delete(rule.plan.id);
      return;
    }
    change.inputs.forEach(({ plan, deltas, forced }, index) => {
      const rule = entryOf(this.#rules, plan.id, () => RuleState.start(plan, this.bounds));
      const { header } = rule;
      if (forced.length > 0)
        header.forced = [...new Set([...forced, ...header.forced])].slice(0, LIMITS.labelsPerSeries);
      const grouped = parts.slice(index * GROUPED_PARTS, (index + 1) * GROUPED_PARTS) as Grouped;
      const predecessors = retired.filter((other) => other !== rule && sharesNames(other.plan, plan));
      run(rule, (sink) => {
        const usedLabels = rule.add({ now, uptime, grouped, deltas, sink, predecessors });
        if (!usedLabels) parts[(index + 1) * GROUPED_PARTS - 1] = NO_LABELS;
      });
    });
  }
}

function sharesNames(a: Plan, b: Plan): boolean {
  return a.suffix === b.suffix && (a.suffix === "" || hasOutput(a, ...b.outputs));
}
