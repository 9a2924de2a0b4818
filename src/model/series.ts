/** A label set as an object. Only for cold paths: on the data path labels stay bytes in a batch. */
export type Labels = Record<string, string>;

export const NAME_LABEL = "__name__";

/** The type numbers are those of both remote write versions. */
export interface FamilyMetadata {
  family: string;
  type: number;
  help: string;
  unit: string;
}

const PLAIN_METRIC_NAME = /^[a-zA-Z_:][a-zA-Z0-9_:]*$/;
const PLAIN_LABEL_NAME = /^[a-zA-Z_][a-zA-Z0-9_]*$/;

/** As PromQL writes a series, `up{job="node"}`, with its labels sorted and unusual names quoted. */
export function formatSeries(labels: Labels): string {
  const name = labels[NAME_LABEL];
  const pairs = Object.entries(labels)
    .filter(([label]) => label !== NAME_LABEL)
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([label, value]) => `${PLAIN_LABEL_NAME.test(label) ? label : quote(label)}=${quote(value)}`);
  if (name === undefined) return `{${pairs.join(",")}}`;
  if (!PLAIN_METRIC_NAME.test(name)) return `{${[quote(name), ...pairs].join(",")}}`;
  return pairs.length === 0 ? name : `${name}{${pairs.join(",")}}`;
}

/** To Prometheus, a label with an empty value is no label. */
export function withoutEmpty(labels: Partial<Labels>): Labels {
  return Object.fromEntries(Object.entries(labels).filter((label): label is [string, string] => Boolean(label[1])));
}

function quote(text: string): string {
  return `"${text.replace(/[\\"\n]/g, (mark) => (mark === "\n" ? "\\n" : `\\${mark}`))}"`;
}
