import { type Outline, outlineOf } from "./document/outline.ts";
import { isSection, type Path, type Section } from "./document/path.ts";
import { addForeignKeys } from "./foreign-keys.ts";
import { configSchema } from "./schema.ts";

let outline: Outline | undefined;

export function configOutline(): Outline {
  outline ??= addForeignKeys(outlineOf(configSchema));
  return outline;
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
