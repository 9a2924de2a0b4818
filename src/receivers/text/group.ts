import { base64url } from "jose";
import { RelayError } from "../../model/error.ts";
import { LIMITS } from "../../model/limits.ts";
import type { Labels } from "../../model/series.ts";
import { printable } from "../../model/text.ts";

const BASE64 = "@base64";
const decoder = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });

/** The labels in a Pushgateway path, which ends in `/metrics/job/JOB/LABEL/VALUE…`. */
export function groupOf(path: string): Labels {
  const parts = path.slice(path.indexOf("/metrics/")).replace(/\/$/, "").split("/").slice(2);
  if (parts.length > 2 * LIMITS.labelsPerSeries) throw wrong(`has more than ${LIMITS.labelsPerSeries} labels`);
  const labels = new Map<string, string>();
  for (let i = 0; i < parts.length; i += 2) labels.set(...labelOf(parts[i] as string, parts[i + 1]));
  if (!labels.get("job")) throw wrong("names no job");
  return Object.fromEntries(labels);
}

function labelOf(namePart: string, valuePart: string | undefined): [name: string, value: string] {
  const shown = `"${printable(namePart, 100)}"`;
  if (valuePart === undefined) throw wrong(`has no value for the label ${shown}`);
  const [key, value] = [namePart, valuePart].map((part) => attempt(() => decodeURIComponent(part)));
  if (key === undefined || value === undefined) throw wrong(`has a broken % escape in the label ${shown}`);
  const name = key.endsWith(BASE64) ? key.slice(0, -BASE64.length) : key;
  if (name === "" || name.startsWith("__")) throw wrong(`has the label name ${shown}, which is empty or reserved`);
  if (name === key) return [name, value];
  const decoded = attempt(() => decoder.decode(base64url.decode(value.replace(/=+$/, ""))));
  if (decoded === undefined) throw wrong(`has a value for ${shown} that is not UTF-8 in URL-safe base64`);
  return [name, decoded];
}

function attempt(decode: () => string): string | undefined {
  try {
    return decode();
  } catch {
    return undefined;
  }
}

function wrong(fault: string): RelayError {
  const form = `write /metrics/job/JOB/LABEL/VALUE, and LABEL${BASE64}/VALUE for a value that has a slash`;
  return new RelayError("invalid", `the path ${fault}: ${form}`);
}
