import { mistake, type Note, trap } from "../document/finding.ts";
import { FORMS, type Form, pathOf, type SecretSite, tokenHash, valuesOf } from "../secret-sites.ts";
import { repeats } from "./names.ts";

/** The shell's spelling and vmagent's. */
export const PLACEHOLDER = /[$%]\{\w+[^}]*\}/;
export const NO_EXPANSION = "the relay does not expand variables in values";

const SHORT_TOKEN = 16;
const HASH_OF_NOTHING = tokenHash("");

export function* checkSecrets(sites: SecretSite[]): Iterable<Note> {
  for (const site of sites) yield* checkSecret(site);
  yield* sharedTokens(sites);
}

function* checkSecret(site: SecretSite): Iterable<Note> {
  const { key, use, rotates } = site;
  const [first, second] = FORMS.filter((form) => valuesOf(site, form).length > 0);
  if (second !== undefined && !rotates) yield mistake(pathOf(site, second), `give either this or ${key}${first}`);
  for (const value of valuesOf(site, "")) {
    if (PLACEHOLDER.test(value) || /^\$[A-Z][A-Z0-9_]+$/.test(value)) {
      yield mistake(pathOf(site, ""), `${NO_EXPANSION}: name the variable in ${key}_env`);
    } else if (value === "<secret>") {
      yield mistake(
        pathOf(site, ""),
        "is what Prometheus's status page shows in place of the secret: give the real one",
      );
    } else if (value.trim() === "") {
      yield mistake(pathOf(site, ""), "must not be blank");
    } else if ((use === "checked" || key === "signing_key") && value.length < SHORT_TOKEN) {
      yield trap(pathOf(site, ""), "is short enough to guess; `telemetry-relay token` makes a good one");
    }
  }
  if (valuesOf(site, "_sha256").some((hash) => hash.toLowerCase() === HASH_OF_NOTHING)) {
    yield mistake(pathOf(site, "_sha256"), "is the hash of an empty token");
  }
}

/** The token alone says who is calling, so no two callers may have the same one. */
export function sharedTokens(sites: SecretSite[]): Iterable<Note> {
  return repeats(
    sites
      .filter(({ use }) => use === "checked")
      .flatMap((site) => {
        const own = FORMS.flatMap((form) =>
          valuesOf(site, form).map((value) => [identity(value, form), form] as const),
        );
        return [...new Map(own)].map(([value, form]) => ({ value, path: pathOf(site, form) }));
      }),
  );
}

function identity(value: string, form: Form): string {
  if (form === "") return tokenHash(value);
  return form === "_sha256" ? value.toLowerCase() : `${form} ${value}`;
}
