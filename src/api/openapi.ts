import { z } from "zod";
import { VERSION } from "../model/version.ts";
import type { Endpoint, RawBody } from "./endpoint.ts";
import { refusal } from "./fields.ts";
import * as definitions from "./index.ts";

type JsonSchema = z.core.JSONSchema.JSONSchema;

/** Every endpoint, by the name that it has in the client too. */
export const ENDPOINTS = Object.fromEntries(
  Object.entries(definitions).filter(([, definition]) => "access" in definition),
) as Record<string, Endpoint>;

const TOKENS = {
  sender: "A tenant's token, or one that the relay issued for the route's protocol",
  read: "The read token, or the admin token",
  admin: "The admin token",
};

const REFUSAL = { $ref: "#/components/responses/refusal" };

export function describeApi() {
  const paths: Record<string, Record<string, object>> = {};
  for (const [name, endpoint] of Object.entries(ENDPOINTS)) {
    for (const [index, template] of [endpoint.path, ...(endpoint.aliases ?? [])].entries()) {
      const path = template.replace(/:(\w+)\+?/g, "{$1}");
      const operation = operationOf(index === 0 ? name : `${name}Alias${index}`, endpoint);
      paths[path] = { ...paths[path], [endpoint.method.toLowerCase()]: operation };
    }
  }
  return {
    openapi: "3.1.0",
    info: { title: "telemetry-relay", version: VERSION },
    paths,
    components: {
      securitySchemes: Object.fromEntries(
        Object.entries(TOKENS).map(([name, description]) => [name, { type: "http", scheme: "bearer", description }]),
      ),
      responses: {
        refusal: {
          description: "The cause and the fix: JSON from admin and SUSE routes, text from the others",
          content: { ...contentOf(refusal), ...contentOf({ mediaTypes: ["text/plain"] }) },
        },
      },
    },
  };
}

function operationOf(operationId: string, endpoint: Endpoint) {
  const { summary, access, output } = endpoint;
  return {
    operationId,
    summary,
    tags: [access],
    security: access === "open" ? [] : [{ [access]: [] }],
    ...requestOf(endpoint),
    responses: {
      ...(output ? { 200: { description: "Done", content: contentOf(output) } } : { 204: { description: "Done" } }),
      default: REFUSAL,
    },
  };
}

function requestOf({ method, path, input, rawInput }: Endpoint) {
  const { properties = {}, required = [], ...rest } = input ? schemaOf(input) : {};
  const inPath = (name: string) => path.split(/[/+]/).includes(`:${name}`);
  const inBody = (name: string) => (method === "POST" || method === "PATCH") && !rawInput && !inPath(name);
  const fields = Object.entries(properties);
  const parameters = fields
    .filter(([name]) => !inBody(name))
    .map(([name, schema]) => ({
      name,
      in: inPath(name) ? "path" : "query",
      required: required.includes(name),
      schema,
    }));

  if (rawInput?.mediaTypes.length) return { parameters, requestBody: { content: contentOf(rawInput) } };
  const bodyFields = fields.filter(([name]) => inBody(name));
  if (bodyFields.length === 0) return { parameters };
  const schema = { ...rest, properties: Object.fromEntries(bodyFields), required: required.filter(inBody) };
  return {
    parameters,
    requestBody: { required: schema.required.length > 0, content: { "application/json": { schema } } },
  };
}

function contentOf(body: z.ZodType | RawBody): Record<string, { schema?: JsonSchema }> {
  if ("mediaTypes" in body) return Object.fromEntries(body.mediaTypes.map((type) => [type, {}]));
  return { "application/json": { schema: schemaOf(body) } };
}

/** The "input" form leaves an answer open to more fields, which a later release may add. */
function schemaOf(type: z.ZodType): JsonSchema {
  const { $schema: _, ...schema } = z.toJSONSchema(type, { io: "input", unrepresentable: "any" });
  return schema;
}
