import { readAggregation } from "../../aggregation/call.ts";
import type { RuleReport, TenantReport, Trouble } from "../../aggregation/report.ts";
import type { AggregationStatus, DestinationStatus, Fault } from "../../api/status.ts";
import { nameOfRule } from "../../model/aggregation-rule.ts";
import { messageOf } from "../../model/error.ts";
import { LIMITS } from "../../model/limits.ts";
import { formatBytes, formatCount, formatDuration, printable } from "../../model/text.ts";
import type { Relay } from "../../runtime/relay.ts";
import { inSight, type Sight } from "../sight.ts";
import { isRecent } from "./symptoms.ts";
import { namedTenants } from "./wording.ts";

/** A relay that has never had a rule or a delta opens no object to say so. */
export async function readAggregators(relay: Relay, destinations: DestinationStatus[], sight?: Sight) {
  const hasRules = relay.config.remote_write.some(({ stream_aggregation }) => stream_aggregation.length > 0);
  const reasons = destinations.flatMap(({ filteredBy }) => Object.keys(filteredBy));
  const hasState = reasons.some((reason) => /^(aggregation_rule_|delta_to_cumulative)/.test(reason));
  if (!hasRules && !hasState) return [];
  const [only] = sight?.size === 1 ? sight : [];
  return inSight(sight, await readAggregation(relay, only));
}

export async function readAggregationStatus(relay: Relay, destinations: DestinationStatus[], sight: Sight) {
  try {
    const reports = await readAggregators(relay, destinations, sight);
    const byDestination = Map.groupBy(reports, ({ destination }) => destination);
    return { reports, faults: [...byDestination].flatMap(([name, own]) => aggregationFaults(name, own, Date.now())) };
  } catch (error) {
    const summary = `The state of aggregation cannot be read: ${printable(messageOf(error), 300)}`;
    const fix = "Check that the disk has room. The relay's log has the cause.";
    const fault: Fault = { kind: "aggregation_unreachable", severity: "error", summary, fix };
    return { reports: [], faults: [fault] };
  }
}

/** A row for each rule of these destinations, with its tenants added up. */
export function totalsByRule({ config }: Relay, destinations: string[], reports: TenantReport[]): AggregationStatus[] {
  return destinations.flatMap((destination) => {
    const configured = config.remote_write.find(({ name }) => name === destination)?.stream_aggregation ?? [];
    const own = reports.filter((report) => report.destination === destination).flatMap(({ rules }) => rules);
    const byRule = Map.groupBy(own, ({ rule }) => rule);
    const others = (["deltas", "retired"] as const).filter((rule) => byRule.has(rule));
    return [...configured.map((_, index) => index + 1), ...others].map((rule) => {
      const sum = (figure: (report: RuleReport) => number) =>
        (byRule.get(rule) ?? []).reduce((total, report) => total + figure(report), 0);
      return {
        destination,
        rule,
        name: typeof rule === "number" ? configured[rule - 1]?.name : undefined,
        inputSeries: sum(({ inputSeries }) => inputSeries),
        outputSeries: sum(({ outputSeries }) => outputSeries),
        openWindows: sum(({ openWindows }) => openWindows),
        samplesIn: sum(({ counts }) => counts.samples),
        samplesOut: sum(({ counts }) => counts.outputs),
        late: sum(({ counts }) => counts.late),
        repeats: sum(({ counts }) => counts.repeats),
        ignored: sum(({ counts }) => counts.future + counts.overLimit + counts.unsupported),
      };
    });
  });
}

const { aggregationSeries, aggregationOutputs, aggregationBytes, aggregationWindows, aggregationFutureMs } = LIMITS;

const TROUBLES: Record<Trouble, Pick<Fault, "kind" | "severity" | "fix"> & { effect: string }> = {
  late: {
    kind: "aggregation_late",
    severity: "warning",
    effect: "samples came after their window had been sent, and count only in totals",
    fix: "Raise the rule's grace above the longest time by which one of the tenant's senders trails the others.",
  },
  future: {
    kind: "aggregation_future",
    severity: "error",
    effect: `samples more than ${formatDuration(aggregationFutureMs)} ahead of the relay's clock were ignored`,
    fix: "Correct the sender's clock, or the relay's.",
  },
  overLimit: {
    kind: "aggregation_limit",
    severity: "error",
    effect:
      `new series were ignored at the limit of ${formatCount(aggregationSeries)} inputs, ` +
      `${formatCount(aggregationOutputs)} outputs or ${formatBytes(aggregationBytes)}`,
    fix: "Divide the series among more rules, or shorten staleness_interval. Have a sender of deltas send fewer series, or cumulative ones.",
  },
  closedEarly: {
    kind: "aggregation_windows",
    severity: "warning",
    effect: `windows were sent before their grace was over, at the limit of ${formatCount(aggregationWindows)} open windows or on their size`,
    fix: "This is harmless unless samples are also late. To avoid it, lengthen the interval or remove more labels.",
  },
  unsupported: {
    kind: "aggregation_unsupported",
    severity: "error",
    effect: "native histograms were ignored",
    fix: "Give the rule total or increase as an output, or narrow its match. Gauge histograms cannot be aggregated.",
  },
};

export function aggregationFaults(destination: string, reports: TenantReport[], now: number): Fault[] {
  const faults = Object.entries(TROUBLES).flatMap(([trouble, { effect, ...fault }]): Fault[] => {
    const troubled = reports.flatMap(({ tenant, rules }) =>
      rules.filter(({ lastAt }) => isRecent(lastAt[trouble as Trouble], now)).map(({ rule }) => ({ tenant, rule })),
    );
    if (troubled.length === 0) return [];
    const { concerned, who } = namedTenants(troubled.map(({ tenant }) => tenant));
    const rules = [...new Set(troubled.map(({ rule }) => nameOfRule(rule)))].join(", ");
    const summary = `In the aggregation of ${who} for "${destination}" (${rules}), ${effect}.`;
    return [{ ...fault, destination, ...concerned, summary }];
  });
  const held = reports.filter(({ heldBack }) => heldBack);
  if (held.length === 0) return faults;
  const { concerned, who } = namedTenants(held.map(({ tenant }) => tenant));
  return faults.concat({
    ...{ kind: "aggregation_held_back", severity: "error", destination, ...concerned },
    summary: `The aggregates of ${who} cannot enter the queue for "${destination}", so senders are told to try again: ${printable(held[0]?.heldBack ?? "", 300)}`,
    fix: "Put right what the message names. The aggregates are kept until then.",
  });
}
