import { createStore, useStore } from "./store.ts";

export type PageName =
  | "overview"
  | "destinations"
  | "tenants"
  | "tenant"
  | "changes"
  | "dead-letters"
  | "lab"
  | "trace"
  | "cardinality"
  | "clients"
  | "reports";

type Query = Record<string, string | undefined>;

/** Pages and their filters live in the fragment, so a link can be shared and the Worker needs only one route. */
export function linkTo(page: PageName, query: Query = {}): string {
  return fragmentOf(page, query);
}

function fragmentOf(page: string, query: Query): string {
  const present = Object.entries(query).flatMap(([name, value]) => (value ? [[name, value]] : []));
  return `#/${page}${present.length > 0 ? `?${new URLSearchParams(present)}` : ""}`;
}

function readLocation(): { page: string; query: Query } {
  const [, page, search] = /^#?\/?([^?]*)\??(.*)$/s.exec(location.hash) ?? [];
  return { page: page || "overview", query: Object.fromEntries(new URLSearchParams(search)) };
}

const current = createStore(readLocation());
addEventListener("hashchange", () => current.set(readLocation()));

export function useLocation() {
  return useStore(current);
}

/** Changes this page's filters without adding to the history, which typing would flood. */
export function setQuery(changes: Query): void {
  const { page, query } = current.get();
  history.replaceState(null, "", fragmentOf(page, { ...query, ...changes }));
  current.set(readLocation());
}
