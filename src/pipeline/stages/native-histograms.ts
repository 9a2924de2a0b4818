import type { Scope, Stage } from "../stage.ts";

const WITHOUT_HISTOGRAMS: Stage = {
  name: "send_native_histograms",
  apply(batch, run) {
    const rest = batch.without({ histograms: true });
    const exemplars = batch.counts.exemplars - rest.counts.exemplars;
    if (exemplars > 0) run.lost.exemplar = (run.lost.exemplar ?? 0) + exemplars;
    return rest;
  },
  explain: (_, after) =>
    after ? undefined : "It is a native histogram, and the destination has send_native_histograms: false",
};

/** `send_native_histograms: false`. They are counted as filtered under the key's name. */
export function nativeHistograms({ destination }: Scope): Stage | undefined {
  return destination?.send_native_histograms === false ? WITHOUT_HISTOGRAMS : undefined;
}
