import { RelayError } from "../model/error.ts";
import type { Env } from "./env.ts";

type Values = string | readonly string[] | undefined;
export type SecretHolder<Key extends string> = { readonly [Name in Key | `${Key}_env`]?: Values };

/** Every value of the secret `key` of a configuration section: those written there, then those that `key_env` names. */
export function secretsOf<Key extends string>(env: Env, section: SecretHolder<Key>, key: Key): string[] {
  const written: Values = section[key];
  const variables: Values = section[`${key}_env`];
  return [written ?? []].flat().concat([variables ?? []].flat().map((name) => variable(env, name)));
}

export function secretOf<Key extends string>(env: Env, section: SecretHolder<Key>, key: Key): string | undefined {
  return secretsOf(env, section, key)[0];
}

export function isSecretSet(env: Env, name: string): boolean {
  const value = env[name];
  return typeof value === "string" && value.trim() !== "";
}

function variable(env: Env, name: string): string {
  if (isSecretSet(env, name)) return String(env[name]).trim();
  throw new RelayError(
    "unavailable",
    `the secret ${name} is not set: run \`wrangler secret put ${name}\`, or export it before \`serve\``,
  );
}
