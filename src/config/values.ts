import { z } from "zod";
import { messageOf } from "../model/error.ts";
import { LIMITS } from "../model/limits.ts";
import { formatBytes } from "../model/text.ts";
import { parseSelector } from "../policy/selector.ts";

const MS_BY_UNIT = { y: 31_536_000_000, w: 604_800_000, d: 86_400_000, h: 3_600_000, m: 60_000, s: 1000, ms: 1 };
const DURATION = /^(0|(?=\d)(\d+y)?(\d+w)?(\d+d)?(\d+h)?(\d+m)?(\d+s)?(\d+ms)?)$/;
const DURATION_HINT = "must be a duration with its unit, such as 500ms, 30s or 4m30s";

function milliseconds(written: string | 0): number {
  const terms = [...String(written).matchAll(/(\d+)(ms|[ywdhms])/g)];
  return terms.reduce((sum, [, count, unit]) => sum + Number(count) * MS_BY_UNIT[unit as keyof typeof MS_BY_UNIT], 0);
}

/** Prometheus's spelling of a duration, as milliseconds. */
export const duration = z
  .union([z.string().regex(DURATION, DURATION_HINT), z.literal(0)], DURATION_HINT)
  .meta({ title: "duration" })
  .transform(milliseconds)
  .refine(Number.isSafeInteger, "is too long");

/** A duration that also goes into a name as it was written. */
export const spelledDuration = z
  .string(DURATION_HINT)
  .regex(DURATION, DURATION_HINT)
  .meta({ title: "duration" })
  .transform((text) => ({ text, ms: milliseconds(text) }))
  .refine(({ ms }) => Number.isSafeInteger(ms), "is too long");

export const positiveDuration = duration.refine((ms) => ms > 0, "must be longer than 0s");

const SIZE = /^(\d+(?:\.\d+)?) ?(?:([KMGTk])i?B|B)?$/;
const SIZE_HINT = "must be a size, such as 512KiB, 256MiB or 1GiB";

function bytes(written: string | number): number {
  const [, count, prefix] = SIZE.exec(String(written)) ?? [];
  return Math.round(Number(count) * 1024 ** (prefix ? "KMGT".indexOf(prefix.toUpperCase()) + 1 : 0));
}

/** A size as bytes. As in Prometheus, MB and MiB are both 2^20. */
export const size = z
  .union([z.string().regex(SIZE, SIZE_HINT), z.int().min(0)], SIZE_HINT)
  .meta({ title: "size" })
  .transform(bytes)
  .refine((count) => Number.isSafeInteger(count) && count > 0, "must be at least 1 byte and under 8192TiB");

/** A bound on a body, which cannot be above the relay's own. */
export const bodySize = size.refine(
  (count) => count <= LIMITS.decodedBytes,
  `must be at most ${formatBytes(LIMITS.decodedBytes)}`,
);

export const count = z.int().min(1);

/** Names reach URLs, headers, labels and the names of stored objects. */
export const name = z
  .string()
  .regex(
    /^[A-Za-z0-9_][A-Za-z0-9_.-]{0,127}$/,
    'must be 1 to 128 ASCII letters, digits, "_", "." or "-", and not start with "." or "-"',
  );

export const text = z.string().min(1, "must not be empty");

export const labels = z.record(text, z.string()).meta({ title: "labels" });

export const headerName = z.string().regex(/^[!#$%&'*+.^_`|~0-9A-Za-z-]+$/, "is not a valid header name");

export const headerValue = z.string().regex(/^[\t -~]*$/, "must be printable ASCII on one line");

// These messages never repeat the URL, which may hold a secret.
export const httpUrl = z
  .string()
  .meta({ title: "URL" })
  .superRefine((written, context) => {
    if (!/^https?:\/\/[^\s/]\S*$/i.test(written) || !z.url().safeParse(written).success) {
      context.addIssue("must be a URL that starts with http:// or https://");
    } else if (new URL(written).username || new URL(written).password) {
      context.addIssue("must not hold a user or password: move them to basic_auth");
    }
  });

function checkSelector(written: string, context: z.RefinementCtx): void {
  try {
    parseSelector(written);
  } catch (error) {
    context.addIssue(messageOf(error));
  }
}

/** A series selector such as `{__name__="up"}`. */
export const selector = z.string().meta({ title: "selector" }).superRefine(checkSelector);

/** One selector or a list of them, as a list. */
export const selectors = z
  .union([z.string(), z.array(z.string())])
  .meta({ title: "selector, or a list" })
  .transform((written) => [written].flat())
  .superRefine((list, context) => {
    for (const written of list) checkSelector(written, context);
  });

export const mode = z.enum(["staged", "proxy"]);
