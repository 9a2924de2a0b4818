import type { ComponentChildren } from "preact";
import { useRight } from "../state/access.ts";

/** For controls that the relay would refuse to a viewer. */
export function AdminOnly({ children }: { children: ComponentChildren }) {
  return useRight("admin") ? children : null;
}
