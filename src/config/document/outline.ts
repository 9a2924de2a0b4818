import { z } from "zod";
import type { SecretUse } from "../secret-keys.ts";
import type { Entry } from "./tree.ts";

/** What may be written at one place in a file: JSON Schema, as far as the checker and the reference page read it. */
export interface Outline {
  type?: string | string[];
  title?: string;
  description?: string;
  default?: unknown;
  enum?: unknown[];
  anyOf?: Outline[];
  oneOf?: Outline[];
  items?: Outline;
  properties?: Record<string, Outline>;
  additionalProperties?: Outline | boolean;
  required?: string[];
  secret?: { key: string; use: SecretUse };
  /** Another program's keys that people bring along to this section. */
  foreign?: Record<string, ForeignKey>;
  /** In this section a key with an empty value is as if left out. */
  skipsEmpty?: true;
  /** Changes the entries of this section before they are read, where the meaning of one depends on another. */
  rewrite?(entries: Entry[]): Entry[];
}

export type ForeignKey =
  | { ignored: string }
  /** An empty value asks for nothing and is ignored, unless `evenEmpty`. With `unlessFalse`, so is `false`. */
  | { refused: string; unlessFalse?: true; evenEmpty?: true }
  | { translated: string; into(entry: Entry): Entry[] };

export function outlineOf(schema: z.ZodType): Outline {
  return z.toJSONSchema(schema, { io: "input", target: "draft-7", unrepresentable: "any" }) as Outline;
}

/** The one alternative of `outline` that takes values of this JSON type. */
export function branchFor(outline: Outline, type: string): Outline | undefined {
  const alternatives = outline.anyOf ?? outline.oneOf;
  if (!alternatives) return [outline.type].flat().includes(type) ? outline : undefined;
  const branches = alternatives.flatMap((alternative) => branchFor(alternative, type) ?? []);
  return branches.length > 1 ? { type } : branches[0];
}

/** The Prometheus Operator's spelling of a key. */
export function camelCase(key: string): string {
  return key.replace(/_(.)/g, (_, letter: string) => letter.toUpperCase());
}
