// The fixed texts of the translation.
import { allocateText, Text, textLength, textStart } from "../text";

/** An ASCII literal, which AssemblyScript keeps in UTF-16, as a text in the arena. */
export function word(literal: string): Text {
  const text = allocateText(literal.length);
  for (let i = 0; i < literal.length; i++) store<u8>(textStart(text) + i, literal.charCodeAt(i));
  return text;
}

/** Two texts as one, with the byte `separator` between them unless that is 0. */
export function joined(first: Text, separator: u8, second: Text): Text {
  const middle = textLength(first) + <usize>(separator !== 0);
  const text = allocateText(middle + textLength(second));
  memory.copy(textStart(text), textStart(first), textLength(first));
  if (separator !== 0) store<u8>(textStart(text) + middle - 1, separator);
  memory.copy(textStart(text) + middle, textStart(second), textLength(second));
  return text;
}

export let TRUE: Text = 0;
export let FALSE: Text = 0;
export let JOB: Text = 0;
export let INSTANCE: Text = 0;
export let SERVICE_NAME: Text = 0;
export let SERVICE_NAMESPACE: Text = 0;
export let SERVICE_INSTANCE: Text = 0;
export let LE: Text = 0;
export let INFINITY: Text = 0;
export let QUANTILE_LABEL: Text = 0;
export let TRACE_LABEL: Text = 0;
export let SPAN_LABEL: Text = 0;
export let TEMPORALITY_LABEL: Text = 0;
export let DELTA_WORD: Text = 0;

/** They last as long as the batch. */
export function makeWords(): void {
  TRUE = word("true");
  FALSE = word("false");
  JOB = word("job");
  INSTANCE = word("instance");
  SERVICE_NAME = word("service.name");
  SERVICE_NAMESPACE = word("service.namespace");
  SERVICE_INSTANCE = word("service.instance.id");
  LE = word("le");
  INFINITY = word("+Inf");
  QUANTILE_LABEL = word("quantile");
  TRACE_LABEL = word("trace_id");
  SPAN_LABEL = word("span_id");
  TEMPORALITY_LABEL = word("__temporality__");
  DELTA_WORD = word("delta");
}
