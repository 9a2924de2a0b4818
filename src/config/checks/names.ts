import { ANONYMOUS_TENANT } from "../../model/tenant.ts";
import { mistake, type Note, trap } from "../document/finding.ts";
import { nearest } from "../document/nearest.ts";
import { formatPath, type Path } from "../document/path.ts";
import { type ConfigDraft, expectsAddedTenants, impliedTenants, itemsOf } from "./draft.ts";

const RESERVED_DESTINATIONS = ["suse", "suse-test"];

/** Each suggestion costs a pass over every tenant. */
const MAX_SUGGESTIONS = 20;

/** Names that must be unique, and names that must exist. */
export function* checkNames(draft: ConfigDraft): Iterable<Note> {
  for (const list of ["tenants", "remote_write", "scrape"] as const) {
    const items = itemsOf<{ name?: string }>(draft[list]);
    yield* repeats(items.map(([index, { name }]) => ({ value: name, path: [list, index, "name"] })));
  }
  yield* repeats(
    itemsOf(draft.tenants).flatMap(([tenant, { cluster_ids }]) =>
      itemsOf(cluster_ids).map(([index, value]) => ({ value, path: ["tenants", tenant, "cluster_ids", index] })),
    ),
  );
  yield* destinationNames(draft);
  yield* unknownTenants(draft);
}

/** Names where a value first stood, but not the value. */
export function* repeats(uses: { value: string | undefined; path: Path }[]): Iterable<Note> {
  const first = new Map<string, Path>();
  for (const { value, path } of uses) {
    if (value === undefined) continue;
    const earlier = first.get(value);
    if (earlier) yield mistake(path, `is the same as ${formatPath(earlier)}; each must be different`);
    else first.set(value, path);
  }
}

function* destinationNames({ remote_write = [] }: ConfigDraft): Iterable<Note> {
  for (const [index, { name }] of itemsOf(remote_write)) {
    const path = ["remote_write", index, "name"];
    if (name === undefined && remote_write.length > 1) {
      yield mistake(path, 'is missing: with several destinations each queue needs one (a lone one was "default")');
    } else if (name && RESERVED_DESTINATIONS.includes(name)) {
      yield mistake(path, `"${name}" is the name of the queue of SUSE reports: choose another`);
    }
  }
}

function* unknownTenants(draft: ConfigDraft): Iterable<Note> {
  const known = new Set([...impliedTenants(draft), ...itemsOf(draft.tenants).flatMap(([, { name }]) => name ?? [])]);
  let suggestions = 0;
  for (const [destination, { tenants }] of itemsOf(draft.remote_write)) {
    for (const [index, name] of itemsOf(tenants)) {
      if (known.has(name)) continue;
      if (expectsAddedTenants(draft)) {
        yield trap(
          ["remote_write", destination, "tenants", index],
          `"${name}" is not in this file, so it must be added with \`tenants add\``,
        );
        continue;
      }
      const meant = suggestions++ < MAX_SUGGESTIONS ? nearest(name, known) : undefined;
      const otherwise = name === ANONYMOUS_TENANT ? "it needs auth.anonymous: true" : "add it under tenants";
      yield mistake(
        ["remote_write", destination, "tenants", index],
        `unknown tenant "${name}"; ${meant ? `did you mean "${meant}"?` : otherwise}`,
      );
    }
  }
}
