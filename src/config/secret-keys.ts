import { z } from "zod";
import { isSection } from "./document/path.ts";
import { text } from "./values.ts";

/**
 * How the relay uses a secret. Of a `checked` one it needs only the hash; a `sent` one it needs whole. Each key of a
 * secret carries this in its metadata, which is how the command line finds them all.
 */
export type SecretUse = "checked" | "sent";

const variableName = z.string().regex(/^[A-Za-z_][A-Za-z0-9_]*$/, "must be the name of a variable, such as MY_TOKEN");
const sha256 = z.string().regex(/^[0-9A-Fa-f]{64}$/, "must be 64 hex digits, as `telemetry-relay token` prints them");

const single = (value: z.ZodString) => value;
const oneOrMore = (value: z.ZodString) => z.union([value, z.array(value).min(1)]);

type Keys<Name extends string, Value extends z.ZodType> = Record<Name, z.ZodOptional<Value>>;
type Forms<Key extends string> = Key | `${Key}_env` | `${Key}_file`;

function forms<Key extends string, Value extends z.ZodType>(
  key: Key,
  description: string,
  use: SecretUse,
  wrap: (value: z.ZodString) => Value,
) {
  const form = (value: z.ZodString, about: string) =>
    wrap(value).optional().meta({ description: about, secret: { key, use } });
  return {
    [key]: form(text, description),
    [`${key}_env`]: form(variableName, `The environment variable or Worker secret that holds \`${key}\`.`),
    [`${key}_file`]: form(text, `The file that holds \`${key}\`. Only under \`serve\`.`),
  } as Keys<Forms<Key>, Value>;
}

/** The keys `x`, `x_env` and `x_file` of a secret with one value. Spread them into a section. */
export function secret<Key extends string>(key: Key, description: string) {
  return forms(key, description, "sent", single);
}

/** As `secret`, but each key may be a list, for rotation. */
export function secretList<Key extends string>(key: Key, description: string) {
  return forms(key, description, "sent", oneOrMore);
}

/** A token that the relay only checks: as `secretList`, and also `x_sha256`. */
export function checkedToken<Key extends string>(key: Key, description: string) {
  const hash = oneOrMore(sha256)
    .optional()
    .meta({ description: `The SHA-256 of \`${key}\`, in hex.`, secret: { key, use: "checked" } });
  return {
    ...forms(key, description, "checked", oneOrMore),
    ...({ [`${key}_sha256`]: hash } as Record<`${Key}_sha256`, typeof hash>),
  };
}

/** Which forms of the secret `key` a section gives. */
export function formsGiven(section: object, key: string): string[] {
  return [key, `${key}_env`, `${key}_file`, `${key}_sha256`].filter((form) => Reflect.get(section, form) !== undefined);
}

/** A check for a section that is of no use without its secret `key`. */
export function needsSecret(key: string) {
  return needsOneOf([key], `needs ${key}, ${key}_env or ${key}_file`);
}

/** A check that a section has one of these secrets, in any form. It runs whatever else is wrong there. */
export function needsOneOf(keys: string[], error: string) {
  return z.refine<object>((section) => keys.some((key) => formsGiven(section, key).length > 0), {
    error,
    when: ({ value }) => isSection(value),
  });
}
