import type { z } from "zod";
import { finishRestore, readBackupPage, restorePage, startRestore } from "../api/backup.ts";
import type { CheckedInputOf, Endpoint, OutputOf } from "../api/endpoint.ts";
import { readBody } from "../http/read-body.ts";
import type { Call, Route } from "../http/route.ts";
import { messageOf, RelayError } from "../model/error.ts";
import { LIMITS } from "../model/limits.ts";
import { printable } from "../model/text.ts";
import { refuseWhileRestoring } from "./backup/halt.ts";
import { recordChange } from "./record-change.ts";
import { changesSomething, withinSight } from "./viewers.ts";

export type AdminHandler<E extends Endpoint> = (
  input: CheckedInputOf<E>,
  call: Call,
) => OutputOf<E> | Promise<OutputOf<E>>;

// Answers hold senders' text: no browser may cache them or read them as a page.
const ANSWER_HEADERS = { "cache-control": "no-store", "x-content-type-options": "nosniff" };
const ISSUES_SHOWN = 5;
const FILTERS = ["destination", "tenant", "status", "reason"];
/** The record of changes has each backup and restore, and not each of their pages. */
const PAGES: Endpoint[] = [readBackupPage, restorePage];
const RESTORING: Endpoint[] = [startRestore, finishRestore];

/** The route for an API definition. The handler returns the output, or a Response where that is not JSON. */
export function adminRoute<E extends Endpoint>(endpoint: E, handler: AdminHandler<E>): Route {
  return {
    method: endpoint.method,
    paths: [endpoint.path, ...(endpoint.aliases ?? [])],
    access: endpoint.access,
    async handle(call) {
      const fields = endpoint.input && !endpoint.rawInput && (await fieldsOf(call));
      const input = endpoint.input ? check(endpoint.input, { ...fields, ...call.params }) : {};
      const isChange = changesSomething(endpoint) && !PAGES.includes(endpoint);
      // A restore would overwrite the change.
      if (isChange && !RESTORING.includes(endpoint)) refuseWhileRestoring();
      const output = await withinSight(endpoint, call, input, (own) => handler(own as CheckedInputOf<E>, call));
      if (isChange) await recordChange(endpoint, call, input, output as Record<string, unknown>);
      const response = output instanceof Response ? output : Response.json(output);
      for (const [name, value] of Object.entries(ANSWER_HEADERS)) response.headers.set(name, value);
      return response;
    },
    renderError: ({ message, status, headers }) =>
      Response.json({ error: message }, { status, headers: { ...headers, ...ANSWER_HEADERS } }),
  };
}

/** A POST may use the query too, so that a filter put there by curl is never silently ignored. */
async function fieldsOf(call: Call): Promise<object> {
  const given = [...call.url.searchParams];
  if (!["POST", "PATCH"].includes(call.request.method))
    return Object.fromEntries(given.filter(([, value]) => value !== ""));
  const query = Object.fromEntries(given.filter(([name, value]) => value !== "" || FILTERS.includes(name)));
  const text = new TextDecoder().decode(await readBody(call, LIMITS.adminBodyBytes));
  const fields = text.trim() === "" ? query : { ...query, ...parseObject(text) };
  // An unset shell variable must not widen what a replay or a discard acts on.
  const empty = FILTERS.find((name) => Reflect.get(fields, name) === "");
  if (empty) throw new RelayError("invalid", `"${empty}" is empty: give it a value, or leave it out`);
  return fields;
}

function parseObject(text: string): object {
  let body: unknown;
  try {
    body = JSON.parse(text);
  } catch (error) {
    throw new RelayError("invalid", `the body is not JSON: ${printable(messageOf(error), 200)}`);
  }
  if (typeof body === "object" && body !== null && !Array.isArray(body)) return body;
  throw new RelayError("invalid", "the body must be a JSON object: /openapi.json lists its fields");
}

function check(schema: z.ZodObject, fields: object): Record<string, unknown> {
  const { data, error } = schema.safeParse(fields, { reportInput: true });
  if (!error) return data;
  const issues = error.issues.slice(0, ISSUES_SHOWN).map((issue) => printable(wordIssue(issue, schema), 300));
  throw new RelayError("invalid", issues.join("; "));
}

function wordIssue(issue: z.core.$ZodIssue, schema: z.ZodObject): string {
  const field = issue.path.join(".");
  if (issue.code === "unrecognized_keys" && field === "") {
    return `unknown field "${issue.keys[0]}" (this route takes ${Object.keys(schema.shape).join(", ")})`;
  }
  if (field === "") return issue.message;
  return issue.input === undefined ? `"${field}" is required` : `"${field}": ${issue.message}`;
}
