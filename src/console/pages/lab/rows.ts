import type { RelabelPreview } from "../../../client/index.ts";

export type Fate = "unchanged" | "changed" | "dropped" | "colliding";

export type Row = RelabelPreview["series"][number] & { index: number; fate: Fate };

export function rowsOf({ series, collisions }: RelabelPreview): Row[] {
  const colliding = new Set(collisions.flatMap((collision) => collision.series));
  return series.map((outcome, index) => {
    const isChanged = outcome.steps.some((step) => step.effect === "changed");
    const kept = isChanged ? "changed" : "unchanged";
    const fate = outcome.dropped ? "dropped" : colliding.has(index) ? "colliding" : kept;
    return { ...outcome, index, fate };
  });
}
