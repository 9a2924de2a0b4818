const DECIMAL = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;
const INFINITY = /^[+-]?inf(?:inity)?$/i;

/** More characters than a double can need, written out in full. */
export const LONGEST_NUMBER = 1100;

/** A number as Prometheus reads one: Go's syntax without hexadecimal or underscores, and no overflow. */
export function parseFloatText(text: string): number | undefined {
  if (DECIMAL.test(text)) {
    const value = Number(text);
    return Number.isFinite(value) ? value : undefined;
  }
  if (INFINITY.test(text)) return text.startsWith("-") ? Number.NEGATIVE_INFINITY : Number.POSITIVE_INFINITY;
  return text.toLowerCase() === "nan" ? Number.NaN : undefined;
}

/** The shortest text that reads back as `value`. */
export function formatFloat(value: number): string {
  if (value === Number.POSITIVE_INFINITY) return "+Inf";
  if (value === Number.NEGATIVE_INFINITY) return "-Inf";
  return Object.is(value, -0) ? "-0" : String(value);
}

/** The one spelling that Prometheus 3 gives `le` and `quantile`: Go's `%g`, with `.0` after an integer. */
export function formatBound(value: number): string {
  if (!Number.isFinite(value)) return formatFloat(value);
  if (value === 0) return "0.0";
  const size = Math.abs(value);
  if (size < 1e-4 || size >= 1e6)
    return value.toExponential().replace(/e([+-])(\d)$/, (_, sign, digit) => `e${sign}0${digit}`);
  return Number.isInteger(value) ? `${value}.0` : String(value);
}
