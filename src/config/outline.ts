import { z } from "zod";
import { configSchema } from "./schema.ts";
import type { SecretUse } from "./secret-keys.ts";

/** What may be written at one place in a file: JSON Schema, as far as the checker and the reference page read it. */
export interface Outline {
  type?: string | string[];
  title?: string;
  description?: string;
  default?: unknown;
  enum?: unknown[];
  anyOf?: Outline[];
  items?: Outline;
  properties?: Record<string, Outline>;
  additionalProperties?: Outline | boolean;
  required?: string[];
  secret?: { key: string; use: SecretUse };
}

export type Path = readonly (string | number)[];
export type Section = Record<string, unknown>;

export function outlineOf(schema: z.ZodType): Outline {
  return z.toJSONSchema(schema, { io: "input", target: "draft-7", unrepresentable: "any" }) as Outline;
}

let outline: Outline | undefined;

export function configOutline(): Outline {
  outline ??= outlineOf(configSchema);
  return outline;
}

export function isSection(value: unknown): value is Section {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

export interface FoundSection {
  section: Section;
  keys: Record<string, Outline>;
  path: Path;
}

/** Every section of a configuration, each before those inside it. Maps with the user's own keys are not sections. */
export function* sectionsOf(value: unknown, outline = configOutline(), path: Path = []): Generator<FoundSection> {
  if (Array.isArray(value) && outline.items?.properties) {
    for (const [index, item] of value.entries()) yield* sectionsOf(item, outline.items, [...path, index]);
  } else if (isSection(value) && outline.properties) {
    yield { section: value, keys: outline.properties, path };
    for (const [key, inner] of Object.entries(outline.properties)) {
      if (typeof value[key] === "object") yield* sectionsOf(value[key], inner, [...path, key]);
    }
  }
}

/** `remote_write[0].queue_config` */
export function formatPath(path: Path): string {
  return path.map((step, index) => (typeof step === "number" ? `[${step}]` : index ? `.${step}` : step)).join("");
}
