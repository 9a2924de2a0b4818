// What the outputs should be, worked out from each series' whole list of samples, with no state and no care for speed.
import { groupBy } from "../../src/model/entry-of.ts";
import { formatSeries } from "../../src/model/series.ts";
import { STALE } from "../support/remote-write.ts";

const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);
const mean = (numbers) => sum(numbers) / numbers.length;
const variance = (numbers) => mean(numbers.map((number) => (number - mean(numbers)) ** 2));

export const endOf = (time, interval) => Math.ceil(time / interval) * interval;

export function groupOf({ by, without }, labels) {
  const keeps = (name) => name === "__name__" || (by.length > 0 ? by.includes(name) : !without.includes(name));
  return Object.fromEntries(Object.entries(labels).filter(([name]) => keeps(name)));
}

/**
 * `samples` are `{labels, time, value, arrivedAt, sentUpTo}` in the order of their first arrival, where `sentUpTo` is the
 * last window that their output had then sent. Gives a value for each "series time".
 */
export function expectedPoints(rule, samples) {
  const inputs = [...groupBy(samples, ({ labels }) => formatSeries(labels)).values()];
  const steps = inputs.flatMap((series, id) => stepsOf(rule, series, samples[0]).map((step) => ({ ...step, id })));
  const points = new Map();
  for (const group of groupBy(steps, ({ labels }) => formatSeries(groupOf(rule, labels))).values()) {
    const { __name__, ...labels } = groupOf(rule, group[0].labels);
    for (const [end, window] of groupBy(
      group.filter(({ isLate }) => !isLate),
      (step) => step.end,
    )) {
      const put = (output, value, more = {}) => {
        const name = formatSeries({ __name__: __name__ + rule.suffix + output, ...labels, ...more });
        if (rule.outputs.includes(output) && value !== undefined) points.set(`${name} ${end}`, value);
      };
      const values = window.map(({ value }) => value).sort((a, b) => a - b);
      const soFar = group.filter((step) => (step.isLate ? step.sentUpTo < end : step.end <= end));
      const series = [...groupBy(window, ({ id }) => id).values()];
      const lasts = series.map((own) => own.at(-1)).filter(({ isEnded }) => !isEnded);
      const rates = series.flatMap((own) => {
        const seconds = (own.at(-1).time - own[0].from) / 1000;
        return seconds > 0 ? [sum(own.map(({ increase }) => increase)) / seconds] : [];
      });
      put("total", sum(soFar.map(({ increase, first }) => increase + first)));
      put("total_prometheus", sum(soFar.map(({ increase }) => increase)));
      put("increase", sum(window.map(({ increase, first }) => increase + first)));
      put("increase_prometheus", sum(window.map(({ increase }) => increase)));
      put("rate_sum", rates.length > 0 ? sum(rates) : undefined);
      put("rate_avg", rates.length > 0 ? mean(rates) : undefined);
      put("sum", lasts.length > 0 ? sum(lasts.map(({ value }) => value)) : undefined);
      put("sum_samples", sum(values));
      put("count_samples", values.length);
      put("count_series", series.length);
      put("min", values[0]);
      put("max", values.at(-1));
      put("avg", mean(values));
      put("last", window.toSorted((a, b) => a.time - b.time || a.value - b.value).at(-1).value);
      put("stdvar", variance(values));
      put("stddev", Math.sqrt(variance(values)));
      for (const rank of rule.quantiles) {
        put("quantiles", values[Math.round(rank * (values.length - 1))], { quantile: String(rank) });
      }
    }
  }
  return points;
}

/** What each sample of one series adds. */
function stepsOf({ interval, grace, dedup_interval, staleness_interval }, series, first) {
  const all = series.map((sample) => {
    return { ...sample, end: endOf(sample.time, interval), isLate: sample.time <= sample.sentUpTo };
  });
  const real = all.filter(({ value }) => value !== STALE);
  const isReplaced = ({ time }, next) =>
    dedup_interval > 0 && next && !next.isLate && endOf(next.time, dedup_interval) === endOf(time, dedup_interval);
  const counted = real.filter((sample, index) => !isReplaced(sample, real[index + 1]));
  const mayBeOlder = (time) =>
    time <= first.time + staleness_interval ||
    (time >= first.arrivedAt - interval - grace && time <= first.arrivedAt + staleness_interval);
  return counted.map((sample, index) => {
    const { time, value, end } = sample;
    const [before, next] = [counted[index - 1], all[all.indexOf(sample) + 1]];
    const follows = before && time - before.time <= staleness_interval;
    return {
      ...sample,
      from: follows ? before.time : time,
      increase: follows ? (value >= before.value ? value - before.value : value) : 0,
      first: before || mayBeOlder(time) ? 0 : value,
      isEnded: next?.value === STALE && next.end === end && !next.isLate,
    };
  });
}
