import type { Scope, Stage } from "../stage.ts";

const WITHOUT_EXEMPLARS: Stage = {
  name: "send_exemplars",
  apply(batch, run) {
    if (batch.counts.exemplars > 0) run.lost.exemplar = (run.lost.exemplar ?? 0) + batch.counts.exemplars;
    return batch.without({ exemplars: true });
  },
  explain: (_, after) =>
    `The destination has send_exemplars: false, ${after ? "so it gets no exemplars" : "and this held nothing else"}`,
};

/** `send_exemplars: false`. Exemplars are not samples, so they are counted as a change in translation. */
export function exemplars({ destination }: Scope): Stage | undefined {
  return destination?.send_exemplars === false ? WITHOUT_EXEMPLARS : undefined;
}
