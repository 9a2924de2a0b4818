import { sha256 } from "@noble/hashes/sha2";
import { bytesToHex } from "@noble/hashes/utils";
import { utf8 } from "../../model/bytes.ts";
import { RelayError } from "../../model/error.ts";
import type { Env } from "../../runtime/env.ts";
import { type SecretHolder, secretsOf } from "../../runtime/secret.ts";

type TokenHolder<Key extends string> = SecretHolder<Key> & { [Name in `${Key}_sha256`]?: string | string[] };

/**
 * Finds the owner of a token by its SHA-256. The time taken depends on neither the number of tokens nor how much of
 * one was guessed: a near miss has an unrelated hash.
 */
export class TokenTable<Owner> {
  readonly #owners = new Map<string, Owner>();
  /** Nothing can check this before a deploy, since a Worker's secrets are set apart from its configuration. */
  readonly #shared = new Set<string>();
  /** Right tokens that have been presented. A Map compares two texts only if their hashes are equal. */
  readonly #known = new Map<string, Owner>();
  #missingSecret: RelayError | undefined;

  add<Key extends string>(env: Env, section: TokenHolder<Key>, key: Key, owner: Owner): void {
    this.#known.clear();
    const hashes = section[`${key}_sha256`] as string | string[] | undefined;
    for (const hash of [hashes ?? []].flat()) this.#assign(hash.toLowerCase(), owner);
    try {
      for (const token of secretsOf(env, section, key)) this.#assign(hashOf(token), owner);
    } catch (error) {
      if (!(error instanceof RelayError)) throw error;
      this.#missingSecret = error;
    }
  }

  get isEmpty(): boolean {
    return this.#owners.size === 0 && !this.#missingSecret;
  }

  /** While a secret is unset, an unknown token may be that very one: its sender gets 503, and so keeps its data. */
  ownerOf(token: string): Owner | undefined {
    const known = this.#known.get(token);
    if (known !== undefined) return known;
    const hash = hashOf(token);
    if (this.#shared.has(hash)) {
      throw new RelayError("unavailable", "two tenants have this token: give each of their secrets its own value");
    }
    const owner = token ? this.#owners.get(hash) : undefined;
    if (owner === undefined && this.#missingSecret) throw this.#missingSecret;
    if (owner !== undefined) this.#known.set(token, owner);
    return owner;
  }

  #assign(hash: string, owner: Owner): void {
    if ((this.#owners.get(hash) ?? owner) !== owner) this.#shared.add(hash);
    this.#owners.set(hash, owner);
  }
}

export function hashOf(token: string): string {
  return bytesToHex(sha256(utf8(token)));
}
