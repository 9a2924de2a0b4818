import { z } from "zod";
import { parseFloatText } from "../../codec/exposition/float.ts";
import { MIN_TYPE_LENGTH } from "../../codec/suse/bounds.ts";
import { readJsonPayload } from "../../codec/suse/payload.ts";
import { itemsOf } from "../../config/checks/draft.ts";
import { repeats } from "../../config/checks/names.ts";
import { checkDocument, type Draft } from "../../config/document/check.ts";
import { mistake, type Note } from "../../config/document/finding.ts";
import { labels, text } from "../../config/values.ts";
import { utf8 } from "../../model/bytes.ts";
import { messageOf } from "../../model/error.ts";
import { LIMITS } from "../../model/limits.ts";
import { formatSeries, type Labels, NAME_LABEL, withoutEmpty } from "../../model/series.ts";
import { TEST_LABEL } from "../../model/test-run.ts";
import { printable } from "../../model/text.ts";
import { acceptFile, readTextFile } from "../files.ts";

const name = text.max(LIMITS.clientNameLength);
const tags = z.array(text).default([]);

const data = z
  .union([z.string(), z.record(z.string(), z.unknown())], "must be a mapping, or a JSON object as text")
  .transform((written, context) => {
    try {
      return readJsonPayload(utf8(typeof written === "string" ? written : JSON.stringify(written, exactNumber)));
    } catch (error) {
      context.addIssue(messageOf(error));
      return z.NEVER;
    }
  });

function exactNumber(key: string, value: unknown): unknown {
  if (typeof value !== "number" || Math.abs(value) <= Number.MAX_SAFE_INTEGER) return value;
  throw new Error(`"${key}" is a number that YAML cannot carry exactly: quote it, or write the data as JSON text`);
}

const item = z.strictObject({
  type: z.string().min(MIN_TYPE_LENGTH, `must have at least ${MIN_TYPE_LENGTH} characters`),
  tags,
  data,
});

const report = z.strictObject({
  name,
  client: name,
  customer: z.string().default(""),
  tags,
  items: z.array(item).min(1, "must hold at least one item"),
});

const NUMBER_HINT = "must be a number such as 0.25 or 1e6, with no grouping, or NaN, +Inf or -Inf";

const series = z.strictObject({
  name,
  labels: labels
    .refine((given) => given[NAME_LABEL], `must have ${NAME_LABEL}, the metric's name`)
    .refine((given) => !(TEST_LABEL in given), `must not have ${TEST_LABEL}, which holds the prefix`),
  value: z
    .union([z.number(), z.string()], NUMBER_HINT)
    .transform(String)
    .refine((written) => parseFloatText(written) !== undefined, NUMBER_HINT),
});

const fixtureSchema = z.strictObject({
  clients: z.array(z.strictObject({ name })).default([]),
  reports: z.array(report).default([]),
  series: z.array(series).default([]),
});

export type Fixture = z.output<typeof fixtureSchema>;
type Written = Draft<z.input<typeof fixtureSchema>>;

export async function readFixture(path: string): Promise<Fixture> {
  return acceptFile(path, checkDocument(await readTextFile(path), fixtureSchema, { review }));
}

function* review(fixture: Written): Iterable<Note> {
  const kinds = ["clients", "reports", "series"] as const;
  if (kinds.every((kind) => !fixture[kind]?.length)) yield mistake([], "the file has no clients, reports or series");
  for (const kind of kinds) {
    const entries = itemsOf<{ name?: string }>(fixture[kind]);
    yield* repeats(entries.map(([index, entry]) => ({ value: entry.name, path: [kind, index, "name"] })));
  }
  yield* repeats(
    itemsOf(fixture.series).map(([index, entry]) => ({
      value: entry.labels && identityOf(entry.labels),
      path: ["series", index, "labels"],
    })),
  );
  const clients = new Set(fixture.clients?.map((client) => client?.name));
  for (const [index, entry] of itemsOf(fixture.reports)) {
    if (entry.client === undefined || clients.has(entry.client)) continue;
    yield mistake(["reports", index, "client"], `"${printable(entry.client)}" is not a name under "clients"`);
  }
}

/** A label with an empty value is no label. */
function identityOf(given: Partial<Labels>): string {
  return formatSeries(withoutEmpty(given));
}
