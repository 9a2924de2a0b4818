import { createHash } from "node:crypto";
import { type Path, type Section, sectionsOf } from "../../config/outline.ts";
import type { Config } from "../../config/schema.ts";
import type { SecretUse } from "../../config/secret-keys.ts";

/** One secret of one section, in whichever of its forms. */
export interface SecretSite {
  section: Section;
  path: Path;
  key: string;
  use: SecretUse;
}

export function secretSites(config: Config): SecretSite[] {
  return [...sectionsOf(config)].flatMap(({ section, keys, path }) => {
    const given = Object.keys(section).flatMap((name) => keys[name]?.secret ?? []);
    return [...new Map(given.map(({ key, use }) => [key, { section, path, key, use }])).values()];
  });
}

type Form = "" | "_env" | "_file" | "_sha256";

export function valuesOf({ section, key }: SecretSite, form: Form): string[] {
  return [(section[key + form] ?? []) as string | string[]].flat();
}

/** Removes one form of a secret from its section, and gives what it held. */
export function takeValues(site: SecretSite, form: Form): string[] {
  const values = valuesOf(site, form);
  delete site.section[site.key + form];
  return values;
}

export function tokenHash(token: string): string {
  return createHash("sha256").update(token.trim()).digest("hex");
}

/** Adds `tokens` to a checked token's hashes, so that the Worker never holds the tokens themselves. */
export function keepHashes(site: SecretSite, tokens: string[]): void {
  const hashes = [...takeValues(site, "_sha256").map((hash) => hash.toLowerCase()), ...tokens.map(tokenHash)];
  if (hashes.length > 0) site.section[`${site.key}_sha256`] = hashes;
}
