import { LIMITS } from "../../model/limits.ts";
import { NAME_LABEL } from "../../model/series.ts";
import { printable } from "../../model/text.ts";
import { CLOSE_BRACE, COMMA, EQUALS, LABEL_NAME, METRIC_NAME, OPEN_BRACE, spells } from "./characters.ts";
import { formatBound, parseFloatText } from "./float.ts";
import type { LabelList } from "./label-list.ts";
import type { Scanner } from "./scanner.ts";

/** Reads `name`, `name{…}` or `{"name",…}`. The value of the label `bound` (`le` or `quantile`) is respelled. */
export function readSeriesLabels(scanner: Scanner, labels: LabelList, bound?: string): void {
  labels.clear();
  labels.text.ascii(NAME_LABEL);
  const named = scanner.bareName(METRIC_NAME, labels.text);
  if (named) labels.add(0, NAME_LABEL.length);

  const afterName = scanner.at;
  scanner.skipBlanks();
  if (scanner.peek() === OPEN_BRACE) readBraces(scanner, labels, bound);
  else if (named) scanner.at = afterName;
  else throw scanner.expected("a metric name");

  if (!named && !hasName(labels)) throw scanner.fault('the series has no metric name: write name{…} or {"name",…}');
}

/** Adds the labels between a pair of braces. */
export function readBraces(scanner: Scanner, labels: LabelList, bound?: string): void {
  if (!scanner.take(OPEN_BRACE)) throw scanner.expected("{");
  for (scanner.skipBlanks(); !scanner.take(CLOSE_BRACE); scanner.skipBlanks()) {
    readLabel(scanner, labels, bound);
    scanner.skipBlanks();
    scanner.take(COMMA);
  }
}

function readLabel(scanner: Scanner, labels: LabelList, bound: string | undefined): void {
  const { text } = labels;
  const start = text.length;
  const quoted = scanner.quoted(text);
  if (!quoted && !scanner.bareName(LABEL_NAME, text)) throw scanner.expected("a label name or }");
  const valueStart = text.length;
  if (valueStart === start) throw scanner.fault("a name is empty");

  scanner.skipBlanks();
  if (scanner.take(EQUALS)) {
    scanner.skipBlanks();
    if (!scanner.quoted(text)) throw scanner.expected("a label value in double quotes");
    if (bound && spells(labels.text.bytes, start, valueStart, bound)) respell(labels, valueStart);
    if (!labels.add(start, valueStart)) {
      throw scanner.fault(`the label "${printable(labels.decode(start, valueStart), 80)}" is given twice`);
    }
  } else if (!quoted) {
    throw scanner.expected("= (a label name with other characters than letters, digits and _ needs quotes)");
  } else if (!labels.addText(NAME_LABEL, labels.decode(start))) {
    throw scanner.fault("the metric name is given twice");
  }
  if (labels.spans.length > LIMITS.labelsPerSeries) {
    throw scanner.fault(`the series has more than ${LIMITS.labelsPerSeries} labels`);
  }
}

function respell(labels: LabelList, valueStart: number): void {
  const value = parseFloatText(labels.decode(valueStart));
  if (value === undefined) return;
  labels.text.length = valueStart;
  labels.text.ascii(formatBound(value));
}

function hasName(labels: LabelList): boolean {
  return labels.spans.some(
    ({ start, valueStart, end }) => end > valueStart && spells(labels.text.bytes, start, valueStart, NAME_LABEL),
  );
}
