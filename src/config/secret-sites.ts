import { sha256 } from "@noble/hashes/sha2";
import { bytesToHex } from "@noble/hashes/utils";
import { utf8 } from "../model/bytes.ts";
import type { Path, Section } from "./document/path.ts";
import type { SecretUse } from "./secret-keys.ts";
import { sectionsOf } from "./sections-of.ts";

/** One secret of one section, in whichever of its forms. */
export interface SecretSite {
  section: Section;
  path: Path;
  key: string;
  use: SecretUse;
  /** Whether it may have several values. */
  rotates: boolean;
}

export const FORMS = ["", "_env", "_file", "_sha256"] as const;
export type Form = (typeof FORMS)[number];

/** The secrets that a configuration, or a draft of one, gives. */
export function secretSites(config: object): SecretSite[] {
  const sites: SecretSite[] = [];
  for (const { section, keys, path } of sectionsOf(config)) {
    const seen = new Set<string>();
    for (const name of Object.keys(section)) {
      const { secret, anyOf } = keys[name] ?? {};
      if (!secret || seen.has(secret.key)) continue;
      seen.add(secret.key);
      sites.push({ section, path, ...secret, rotates: anyOf !== undefined });
    }
  }
  return sites;
}

export function valuesOf({ section, key }: SecretSite, form: Form): string[] {
  return [(section[key + form] ?? []) as string | string[]].flat();
}

export function pathOf({ path, key }: SecretSite, form: Form): Path {
  return [...path, key + form];
}

/** Removes one form of a secret from its section, and gives what it held. */
export function takeValues(site: SecretSite, form: Form): string[] {
  const values = valuesOf(site, form);
  delete site.section[site.key + form];
  return values;
}

export function tokenHash(token: string): string {
  return bytesToHex(sha256(utf8(token.trim())));
}

/** Adds `tokens` to a checked token's hashes, so that the Worker never holds the tokens themselves. */
export function keepHashes(site: SecretSite, tokens: string[]): void {
  const hashes = [...takeValues(site, "_sha256").map((hash) => hash.toLowerCase()), ...tokens.map(tokenHash)];
  if (hashes.length > 0) site.section[`${site.key}_sha256`] = hashes;
}
