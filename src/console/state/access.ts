import type { Caller } from "../../client/index.ts";
import { useStatus } from "./status.ts";

/** `admin`: may change things. `fleet`: may read what sums up all tenants, which a viewer of only some may not. */
export type Right = "admin" | "fleet";

export function hasRight({ role, tenants }: Caller, right: Right | undefined): boolean {
  return right === undefined || role === "admin" || (right === "fleet" && tenants === undefined);
}

export function useRight(right: Right): boolean {
  return hasRight(useStatus().caller, right);
}
