import { RelayError } from "../model/error.ts";
import { LIMITS } from "../model/limits.ts";
import { type Labels, NAME_LABEL } from "../model/series.ts";
import { printable } from "../model/text.ts";
import { regexFault, sizeFault } from "./regex/fault.ts";
import { matchesWhole } from "./regex/matches.ts";
import { patternSize } from "./regex/syntax.ts";
import { unquote } from "./unquote.ts";

export type MatchOperator = "=" | "!=" | "=~" | "!~";

export interface Matcher {
  name: string;
  operator: MatchOperator;
  value: string;
}

/** A series matches when every matcher does. An absent label counts as empty. */
export type Selector = readonly Matcher[];

const BLANK = /(?:\s|#[^\n]*)*/y;
const METRIC_NAME = /[a-zA-Z_:][\w:]*/y;
const LABEL_NAME = /[a-zA-Z_]\w*/y;
const OPERATOR = /=~|!~|!=|=/y;
/** promtool puts `=>` before a value. */
const END_OR_VALUE = /$|=>|(?<=[\s}])[+-]?(?:\.?\d|inf|nan)/iy;
const STRING = /"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'|`[^`]*`/y;

/** Reads a PromQL series selector, such as `up{job=~"api|web"}` or `{"http.requests", "k8s.pod"!=""}`. */
export function parseSelector(text: string): Selector {
  const scanner = new SelectorScanner(text, "selector");
  if (text.length > LIMITS.patternLength) scanner.fail(`it is longer than ${LIMITS.patternLength} characters`);
  return readSelector(scanner, /$/y, OPERATOR);
}

/** Reads one series, which is a selector with only `=`, up to its value if it has one. `place` starts an error. */
export function parseSeries(text: string, place: string): Labels {
  const scanner = new SelectorScanner(text, `${place}:`);
  const matchers = readSelector(scanner, END_OR_VALUE, /=(?!~)/y);
  const labels = Object.fromEntries(matchers.map(({ name, value }) => [name, value]));
  return Object.keys(labels).length === matchers.length ? labels : scanner.fail("a label is given twice");
}

function readSelector(scanner: SelectorScanner, end: RegExp, operators: RegExp): Matcher[] {
  const metric = scanner.take(METRIC_NAME);
  const braces = scanner.take(/\{/y);
  if (!metric && !braces) scanner.fail('expected a metric name or "{"');
  const matchers = braces ? readMatchers(scanner, operators) : [];
  if (metric && matchers.some(({ name }) => name === NAME_LABEL)) scanner.fail("the metric name is given twice");
  if (scanner.take(end) === undefined) {
    scanner.fail(braces ? "expected the end" : 'expected "{" or the end; quote other names, as in {"my.metric"}');
  }
  return metric ? [{ name: NAME_LABEL, operator: "=", value: metric }, ...matchers] : matchers;
}

function readMatchers(scanner: SelectorScanner, operators: RegExp): Matcher[] {
  const matchers: Matcher[] = [];
  let size = 0;
  while (!scanner.take(/\}/y)) {
    if (matchers.length === LIMITS.labelsPerSeries) scanner.fail(`it has more than ${LIMITS.labelsPerSeries} matchers`);
    const matcher = readMatcher(scanner, operators);
    if (matcher.operator.endsWith("~")) {
      size += patternSize(matcher.value);
      const fault = sizeFault("its patterns", size) ?? regexFault(matcher.value);
      if (fault) scanner.fail(fault);
    }
    matchers.push(matcher);
    if (scanner.take(/,|(?=\})/y) === undefined) scanner.fail('expected "," or "}"');
  }
  return matchers;
}

function readMatcher(scanner: SelectorScanner, operators: RegExp): Matcher {
  const quoted = scanner.takeString();
  const name = quoted ?? scanner.take(LABEL_NAME) ?? scanner.fail('expected a label name or "}"');
  const operator = scanner.take(operators) as MatchOperator | undefined;
  if (!operator && quoted !== undefined) return { name: NAME_LABEL, operator: "=", value: quoted };
  if (!operator) {
    const expected = operators === OPERATOR ? "=, !=, =~ or !~" : "=";
    return scanner.fail(`expected ${expected}; quote a name with other signs, as in "k8s.pod"`);
  }
  const value = scanner.takeString() ?? scanner.fail("expected a value in quotes, with its closing quote");
  return { name, operator, value };
}

class SelectorScanner {
  private offset = 0;

  constructor(
    private readonly text: string,
    private readonly subject: string,
  ) {}

  take(token: RegExp): string | undefined {
    this.advance(BLANK);
    return this.advance(token);
  }

  takeString(): string | undefined {
    const literal = this.take(STRING);
    if (literal === undefined) return undefined;
    return unquote(literal) ?? this.fail("the string before this has an invalid escape; write \\\\ for a backslash");
  }

  fail(problem: string): never {
    throw new RelayError(
      "invalid",
      `${this.subject} ${printable(this.text, 120)}: at character ${this.offset + 1}: ${problem}`,
    );
  }

  private advance(token: RegExp): string | undefined {
    token.lastIndex = this.offset;
    const found = token.exec(this.text)?.[0];
    this.offset += found?.length ?? 0;
    return found;
  }
}

export function matchesLabels(selector: Selector, labels: Labels): boolean {
  return selector.every(({ name, operator, value }) => {
    const actual = (Object.hasOwn(labels, name) && labels[name]) || "";
    const matched = operator.endsWith("~") ? matchesWhole(value, actual) : actual === value;
    return matched !== operator.startsWith("!");
  });
}
