import type { z } from "zod";

/** A body that is not JSON, or is JSON that must stay byte for byte. */
export interface RawBody {
  mediaTypes: readonly string[];
}

/** One definition gives the handler's types, the client's types, the validation and the OpenAPI description. */
export interface Endpoint {
  method: "GET" | "HEAD" | "POST" | "PUT" | "PATCH" | "DELETE";
  /** `:field` is one segment, and `:field+` all that remain. */
  path: string;
  aliases?: readonly string[];
  access: "open" | "sender" | "read" | "admin";
  summary: string;
  /** Fields that the path names as `:field` go there. The rest are the JSON body of a POST or PATCH, or else the query. */
  input?: z.ZodObject;
  /** Takes the place of the JSON body, and moves `input` to the query. */
  rawInput?: RawBody;
  /** Absent: 204. */
  output?: z.ZodType | RawBody;
}

export function endpoint<const Definition extends Endpoint>(definition: Definition): Definition {
  return definition;
}

type Nothing = Record<string, never>;

/** What a caller gives. */
export type InputOf<E extends Endpoint> = E["input"] extends z.ZodType ? z.input<E["input"]> : Nothing;

/** What a handler gets: checked, with defaults filled. */
export type CheckedInputOf<E extends Endpoint> = E["input"] extends z.ZodType ? z.output<E["input"]> : Nothing;

export type OutputOf<E extends Endpoint> = E["output"] extends z.ZodType ? z.output<E["output"]> : Response;
