import { type Collisions, findCollisions } from "../../codec/batch/collisions.ts";
import { RelayError } from "../../model/error.ts";
import { memoize } from "../../model/memoize.ts";
import { formatSeries } from "../../model/series.ts";
import { count } from "../../observe/count.ts";
import type { Action, RelabelRule } from "../../policy/relabel/action.ts";
import { explainRules } from "../../policy/relabel/explain.ts";
import type { Run } from "../run.ts";
import type { Scope, Stage } from "../stage.ts";
import { nameEscaping } from "./escape-names.ts";

/** These change no label. Any other action can overwrite or remove the one that told two series apart. */
const FILTERS: Action[] = ["keep", "drop", "keepequal", "dropequal"];

/** Follows `relabel`. A backend would refuse series that rules have made one, or store their values as one series'. */
export function ruleCollisions(scope: Scope): Stage | undefined {
  const rules = (scope.destination ?? scope.tenant).write_relabel_configs;
  const first = rules.findIndex(({ action }) => !FILTERS.includes(action));
  if (first < 0) return undefined;
  const owner = scope.destination ? "destination" : "tenant";
  return keepOne(scope, (example) => `${owner}_rule_${(ruleThatJoins(rules, example) ?? first) + 1}`);
}

/** Follows `nameEscaping`, which makes `a.b` and `a_b` one. */
export function escapingCollisions(scope: Scope): Stage | undefined {
  return nameEscaping(scope) && keepOne(scope, () => "name_escaping");
}

const collidedIn = memoize((_: Run) => new Map<Stage, { cause: string; units: number }>());

/** Keeps one of the series that relabelling or escaping made collide. All the others are put down to the first one's cause. */
function keepOne({ tenant, destination, dry }: Scope, causeOf: (example: Collisions["example"]) => string): Stage {
  let hasSeenAny = false;
  const stage: Stage = {
    name: "collisions",
    apply(batch, run) {
      const found = findCollisions(run.beforeRelabelling, batch);
      if (!found) return batch;
      const collided = { cause: causeOf(found.example), units: batch.units - found.kept.units };
      run.filter(`collision_${collided.cause}`, collided.units);
      collidedIn(run).set(stage, collided);
      hasSeenAny = true;
      return found.kept;
    },
    finish(run, error) {
      const collided = hasSeenAny && !dry && !error && collidedIn(run).get(stage);
      if (!collided) return;
      const labels = { destination: destination?.name ?? "", tenant: tenant.name, cause: collided.cause };
      count(run.relay, "collided_samples", labels, collided.units);
    },
    explain: (_, after) => (after ? undefined : "Another series now has the same labels, and is sent in its place"),
  };
  return stage;
}

/** The first rule after which both have the same labels. */
function ruleThatJoins(rules: RelabelRule[], { dropped, sent }: Collisions["example"]): number | undefined {
  try {
    const { steps } = explainRules(rules, sent);
    const isJoined = (labels = {}, index: number) => formatSeries(labels) === formatSeries(steps[index]?.labels ?? {});
    return explainRules(rules, dropped).steps.find(({ labels }, index) => isJoined(labels, index))?.rule;
  } catch (error) {
    // The series are too large to be explained, which is no reason to refuse the request.
    if (error instanceof RelayError) return undefined;
    throw error;
  }
}
