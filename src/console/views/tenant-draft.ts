import type { TenantSettings } from "../../client/index.ts";
import { messageOf } from "../../model/error.ts";

/** A tenant's settings as the text of a form's fields. */
export type TenantDraft = Record<"every" | "rate" | "series" | "labels" | "others", string>;

export function draftOf({ expect_data_every, limits = {}, labels = {}, ...others }: TenantSettings): TenantDraft {
  return {
    every: String(expect_data_every ?? ""),
    rate: String(limits.samples_per_second ?? ""),
    series: String(limits.active_series ?? ""),
    labels: Object.entries(labels)
      .map(([name, value]) => `${name}=${value}`)
      .join("\n"),
    others: Object.keys(others).length > 0 ? JSON.stringify(others, null, 2) : "",
  };
}

/** Empty fields are left out. The relay judges the values, and its refusal names the key. */
export function settingsOf({ every, rate, series, labels, others }: TenantDraft): TenantSettings {
  const limits = present({ samples_per_second: numberOf(rate), active_series: numberOf(series) });
  const pairs = labels
    .split("\n")
    .filter((line) => line.trim())
    .map(labelOf);
  const expected = every.trim() === "0" ? (0 as const) : every.trim() || undefined;
  const fields: TenantSettings = { expect_data_every: expected, limits, labels: present(Object.fromEntries(pairs)) };
  return { ...otherKeysOf(others), ...present(fields) };
}

/** Only the keys whose fields were edited, so that a change made elsewhere meanwhile stays. null removes a key. */
export function changesOf(before: TenantDraft, after: TenantDraft): Record<string, unknown> {
  const [old, next]: Record<string, unknown>[] = [settingsOf(before), settingsOf(after)];
  const changed = Object.keys({ ...old, ...next }).filter(
    (key) => JSON.stringify(old?.[key]) !== JSON.stringify(next?.[key]),
  );
  return Object.fromEntries(changed.map((key) => [key, next?.[key] ?? null]));
}

function present<Fields extends object>(fields: Fields): Fields | undefined {
  const entries = Object.entries(fields).filter(([, value]) => value !== undefined);
  return entries.length > 0 ? (Object.fromEntries(entries) as Fields) : undefined;
}

function numberOf(typed: string): number | string | undefined {
  const text = typed.trim();
  return /^-?\d+(\.\d+)?$/.test(text) ? Number(text) : text || undefined;
}

function labelOf(line: string): [string, string] {
  const [, name, value] = /^([^=]+)=(.*)$/.exec(line) ?? [];
  if (name === undefined || value === undefined) throw new Error(`Labels: write "${line.trim()}" as name=value.`);
  return [name.trim(), value.trim().replace(/^"(.*)"$/, "$1")];
}

function otherKeysOf(text: string): TenantSettings {
  try {
    const keys = JSON.parse(text.trim() || "{}");
    if (keys?.constructor !== Object) throw new Error("this is not an object");
    return keys;
  } catch (error) {
    throw new Error(`Other keys: ${messageOf(error)}. Write JSON, such as {"cluster_ids": ["a"]}.`);
  }
}
