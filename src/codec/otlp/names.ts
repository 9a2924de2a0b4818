// The names that Prometheus 3 gives to OTLP's metrics, units and attributes.
import type { OtlpSettings } from "./settings.ts";

/** What a metric's name ends with besides its unit: `total` for a monotonic sum, `ratio` for a gauge of unit 1. */
export type KindSuffix = "total" | "ratio" | "";

const UNITS = new Map(
  Object.entries({
    d: "days",
    h: "hours",
    min: "minutes",
    s: "seconds",
    ms: "milliseconds",
    us: "microseconds",
    ns: "nanoseconds",
    By: "bytes",
    KiBy: "kibibytes",
    MiBy: "mebibytes",
    GiBy: "gibibytes",
    TiBy: "tibibytes",
    KBy: "kilobytes",
    MBy: "megabytes",
    GBy: "gigabytes",
    TBy: "terabytes",
    m: "meters",
    V: "volts",
    A: "amperes",
    J: "joules",
    W: "watts",
    g: "grams",
    Cel: "celsius",
    Hz: "hertz",
    "1": "",
    "%": "percent",
  }),
);
const PER_UNITS = new Map(
  Object.entries({ s: "second", m: "minute", h: "hour", d: "day", w: "week", mo: "month", y: "year" }),
);

const BETWEEN_WORDS = /[^a-zA-Z0-9:]+/g;
const ONLY_UNDERSCORES = /^_*$/;

function escapes({ translation_strategy }: OtlpSettings): boolean {
  return translation_strategy.startsWith("UnderscoreEscaping");
}

/** "" if nothing is left of the name. */
export function metricName(config: OtlpSettings, name: string, unit: string, kind: KindSuffix): string {
  const addsSuffixes = config.translation_strategy.endsWith("WithSuffixes");
  if (!escapes(config)) return addsSuffixes && name ? withSuffixes(name, unit, kind) : name;
  const words = addsSuffixes ? wordsWithSuffixes(name, unit, kind) : name.split(/[^\w:]+/).filter(Boolean);
  const joined = words.join("_");
  if (joined !== name && ONLY_UNDERSCORES.test(joined)) return "";
  return /^\d/.test(joined) ? `_${joined}` : joined;
}

function wordsWithSuffixes(name: string, unit: string, kind: KindSuffix): string[] {
  const words = name.split(BETWEEN_WORDS).filter(Boolean);
  const [main = "", rate = ""] = unitParts(unit).map(escapedUnit);
  const per = rate === "per_" ? "" : rate.replace(/_$/, "");
  if (!words.includes(main)) words.push(per ? main.replace(/_$/, "") : main);
  words.push(per);
  return [...words.filter((word) => word !== kind), kind].filter(Boolean);
}

/** A suffix that the name already ends with is moved to its place, and so is not doubled. */
function withSuffixes(name: string, unit: string, kind: KindSuffix): string {
  const [main, per] = unitParts(unit);
  const without = (text: string, suffix: string) =>
    suffix && text.endsWith(suffix) && text.length > suffix.length + 1 ? text.slice(0, -suffix.length - 1) : text;
  const stem = without(without(name, kind), per);
  return [stem, stem.endsWith(main) ? "" : main, per, kind].filter(Boolean).join("_");
}

/** The unit as metadata has it. */
export function unitName(unit: string): string {
  return unitParts(unit).map(escapedUnit).filter(Boolean).join("_").replace(/_$/, "");
}

/** `By/s` gives `bytes` and `per_second`. A part with a remark in braces gives "". */
function unitParts(unit: string): [main: string, per: string] {
  const slash = unit.includes("/") ? unit.indexOf("/") : unit.length;
  const per = unitWord(unit.slice(slash + 1), PER_UNITS);
  return [unitWord(unit.slice(0, slash), UNITS), per && `per_${per}`];
}

function unitWord(part: string, known: Map<string, string>): string {
  const symbol = part.trim();
  return /[{}]/.test(symbol) ? "" : (known.get(symbol) ?? symbol);
}

function escapedUnit(word: string): string {
  return word.replace(BETWEEN_WORDS, "_").replace(/^_/, "");
}

/** "" if nothing is left of the key. */
export function labelName(config: OtlpSettings, key: string): string {
  if (!escapes(config)) return key;
  const name = config.label_name_preserve_multiple_underscores ? key.replace(/[^a-zA-Z0-9]/gu, "_") : collapsed(key);
  if (/^\d/.test(name)) return `key_${name}`;
  if (config.label_name_underscore_sanitization && /^_(?!_)/.test(name)) return `key${name}`;
  return ONLY_UNDERSCORES.test(name) ? "" : name;
}

/** A reserved name, such as `__a__`, keeps its marks. */
function collapsed(key: string): string {
  const [, reserved] = /^__(.*)__$/s.exec(key) ?? [];
  const name = (reserved ?? key).replace(/[^a-zA-Z0-9]+/g, "_");
  return reserved === undefined ? name : `__${name}__`;
}
