import { printable } from "../../model/text.ts";
import { MetricMetadata_MetricType as Type } from "../generated/prometheus/write_pb.ts";
import { ByteWriter } from "./byte-writer.ts";
import { METRIC_NAME } from "./characters.ts";
import type { PageWriter } from "./page.ts";
import type { Scanner } from "./scanner.ts";

const SHARED_TYPES: [string, Type][] = [
  ["counter", Type.COUNTER],
  ["gauge", Type.GAUGE],
  ["histogram", Type.HISTOGRAM],
  ["summary", Type.SUMMARY],
];
const TEXT_TYPES = new Map([...SHARED_TYPES, ["untyped", Type.UNKNOWN]]);
const OPENMETRICS_TYPES = new Map([
  ...SHARED_TYPES,
  ["gaugehistogram", Type.GAUGEHISTOGRAM],
  ["info", Type.INFO],
  ["stateset", Type.STATESET],
  ["unknown", Type.UNKNOWN],
]);

const decoder = new TextDecoder();

/** Reads what follows the keyword of a HELP, TYPE or UNIT line. Returns the type that a TYPE line declares. */
export function readDescriptor(
  scanner: Scanner,
  page: PageWriter,
  keyword: string,
  openMetrics: boolean,
): Type | undefined {
  const family = readFamilyName(scanner, keyword);
  const text = scanner.restOfLine().trimEnd();
  if (keyword === "HELP") {
    page.describe(family, { help: unescapeHelp(text, openMetrics) });
    return undefined;
  }
  if (keyword === "UNIT") {
    if (text !== "" && !family.endsWith(`_${text}`)) {
      throw scanner.fault(`the name "${printable(family, 80)}" must end in its unit, "_${printable(text, 80)}"`);
    }
    page.describe(family, { unit: text });
    return undefined;
  }
  const types = openMetrics ? OPENMETRICS_TYPES : TEXT_TYPES;
  const type = types.get(text);
  if (type === undefined) {
    throw scanner.fault(`"${printable(text, 40)}" is not a type: use one of ${[...types.keys()].join(", ")}`);
  }
  page.describe(family, { type });
  return type;
}

function readFamilyName(scanner: Scanner, keyword: string): string {
  const name = new ByteWriter();
  if (!scanner.quoted(name)) scanner.bareName(METRIC_NAME, name);
  if (name.length === 0) throw scanner.expected(`a metric name after ${keyword}`);
  if (!scanner.skipBlanks() && !scanner.atLineEnd()) throw scanner.expected("a space after the metric name");
  return decoder.decode(name.view());
}

function unescapeHelp(text: string, openMetrics: boolean): string {
  return text.replace(openMetrics ? /\\([\\n"])/g : /\\([\\n])/g, (_, mark) => (mark === "n" ? "\n" : mark));
}
