import { memoize } from "../model/memoize.ts";

// In these sections the keys are the operator's own words, and one may end in `_env` by chance.
const FREE_FORM = new Set(["labels", "required_labels", "headers", "rename", "endpoint_params"]);

/** The variables that the configuration, or a part of it, names. */
export const secretNames = memoize((section: object) => [...new Set(namesUnder(section))]);

function namesUnder(section: object): string[] {
  return Object.entries(section).flatMap(([key, value]) => {
    if (key.endsWith("_env")) return value;
    return typeof value === "object" && value !== null && !FREE_FORM.has(key) ? namesUnder(value) : [];
  });
}
