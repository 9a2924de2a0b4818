import type { z } from "zod";
import { ANONYMOUS_TENANT } from "../../model/tenant.ts";
import type { Draft } from "../document/check.ts";
import type { configSchema } from "../schema.ts";
import { scrapeSection } from "../sections/scrape.ts";
import { telemeterSection } from "../sections/telemeter.ts";

/** A configuration as written, with no defaults yet, and without the values that the schema refused. */
export type ConfigDraft = Draft<z.input<typeof configSchema>>;

/** The items of a list that the schema let stand, each with its position. */
export function itemsOf<Item>(list: (Item | undefined)[] | undefined): [number, Item][] {
  return [...(list ?? []).entries()].flatMap(([index, item]) => (item === undefined ? [] : [[index, item]]));
}

/** Whether the file provides for tenants that it does not list, which are then added through the API. */
export function expectsAddedTenants(draft: ConfigDraft): boolean {
  return draft.tenant_defaults !== undefined || draft.tenant_label !== undefined;
}

/** Tenants that exist without being listed, and whose data arrives without a tenant's token. */
export function impliedTenants({ auth, telemeter, scrape }: ConfigDraft): string[] {
  return [
    ...(auth?.anonymous ? [ANONYMOUS_TENANT] : []),
    ...(telemeter?.authorize_url ? [telemeterSection.shape.tenant.parse(telemeter.tenant)] : []),
    ...itemsOf(scrape).flatMap(([, job]) => (job.telemeter ? [] : [scrapeSection.shape.tenant.parse(job.tenant)])),
  ];
}
