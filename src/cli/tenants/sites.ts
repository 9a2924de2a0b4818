import type { z } from "zod";
import { parseSites } from "../../client/sites.ts";
import { tenantSection } from "../../config/sections/tenants.ts";

export function readSites(text: string) {
  return parseSites(
    text,
    (site) => tenantSection.safeParse(site, { reportInput: true }).error?.issues.map(wordIssue) ?? [],
  );
}

function wordIssue({ path, input, message }: z.core.$ZodIssue): string {
  const rule = path[0] === "limits" ? "must be a whole number above zero, in plain digits" : message;
  return `${path.join(".")}: "${input}" ${rule}`;
}
