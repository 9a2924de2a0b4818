import type { RelabelPreview } from "../../api/relabel.ts";
import type { Batch } from "../../codec/batch/batch.ts";
import type { DestinationConfig } from "../../config/schema.ts";
import { RelayError } from "../../model/error.ts";
import { type Labels, NAME_LABEL, withoutEmpty } from "../../model/series.ts";
import { formatCount } from "../../model/text.ts";
import { Follower, wayOf } from "../../pipeline/follower.ts";
import { buildPipeline } from "../../pipeline/tenant-pipeline.ts";
import { collisionsIn, previewRules } from "../../policy/relabel/preview.ts";
import type { RelabelRule } from "../../policy/relabel/rule.ts";
import type { Relay } from "../../runtime/relay.ts";
import type { Tenant } from "../../tenants/auth/tenants.ts";
import { AGGREGATION_STAGE } from "./aggregates.ts";
import { dryRun, inputOf, refusalStep } from "./dry-run.ts";

/** Whose rules a draft stands in for: the destination's if there is one, and otherwise the tenant's. */
export interface Place {
  tenant: Tenant;
  destination?: DestinationConfig;
}

interface Fate {
  /** As the draft gets it. */
  entering?: Labels;
  /** After the stages of the draft's owner. */
  result?: Labels;
  stoppedBy?: string;
  /** Other destinations' stages that stop it, by destination. */
  missed?: Set<string>;
}

/** Sends series down a tenant's whole path as one request, with `draft` in place of one list of rules. */
export async function tryDraft(
  relay: Relay,
  place: Place,
  draft: RelabelRule[],
  inputs: Labels[],
): Promise<RelabelPreview> {
  const { destination } = place;
  const tenant = destination ? place.tenant : { ...place.tenant, write_relabel_configs: draft };
  const remote_write = destination ? [{ ...destination, write_relabel_configs: draft }] : relay.config.remote_write;
  // With nowhere to go the tenant's requests would be refused before any rule.
  const config = { ...relay.config, remote_write, federate: { ...relay.config.federate, enabled: true } };
  const pipeline = buildPipeline({ config, tenant, dry: true });
  const [draftWay, draftStage] = destination ? [destination.name, "destination rules"] : ["", "tenant rules"];

  // The decoder would leave these out, and the positions of the others would shift.
  const isValid = (labels: Labels) => Boolean(labels[NAME_LABEL]) && !labels[""];
  const valid = inputs.filter(isValid);
  let arrived: Batch | undefined;
  let fates: Fate[] = [];
  const aggregated = new Map<string, number>();
  let follower = new Follower([]);
  const refusal = await dryRun(relay, pipeline, { tenant, input: inputOf(valid.map(withoutEmpty)) }, (step) => {
    const { run, stage, before, after = before } = step;
    if (run.arrived !== arrived) {
      arrived = run.arrived;
      if (arrived.refused.series > 0) throw new RelayError("invalid", `a series is invalid: ${arrived.refused.reason}`);
      fates = valid.map((labels) => ({ result: withoutEmpty(labels) }));
      follower = new Follower(valid.map((_, position) => position));
    }
    const way = wayOf(step);
    const { from, to } = follower.advance(step);
    // A series that it removes still counts in an aggregate.
    if (stage.name === AGGREGATION_STAGE) {
      aggregated.set(way, before.counts.series - after.counts.series);
      return;
    }
    fates.forEach((fate, index) => {
      if (from[index] === -1) return;
      const position = to[index] as number;
      if (way !== "" && way !== draftWay) {
        if (position === -1) fate.missed = new Set(fate.missed).add(way);
        return;
      }
      if (way === draftWay && stage.name === draftStage) fate.entering = fate.result;
      // A series that collides is shown with the others that it collides with.
      if (position === -1 && stage.name !== "collisions")
        Object.assign(fate, { result: undefined, stoppedBy: stage.name });
      else if (position !== -1 && after !== before) fate.result = after.labelsOf(position);
    });
  });
  if (refusal?.stage === "decoding" || (refusal && fates.length === 0))
    throw new RelayError("invalid", refusal.message);

  const preview = previewRules(
    draft,
    fates.flatMap(({ entering }) => (entering ? [entering] : [])),
  );
  const [explained, remaining] = [preview.series.values(), fates.values()];
  const names = pipeline.destinations.map((own) => own.destination.name);
  const series = inputs.map((input): RelabelPreview["series"][number] => {
    const { entering, result, stoppedBy, missed }: Fate = (isValid(input) && remaining.next().value) || {
      stoppedBy: "decoding",
    };
    const steps = (entering && explained.next().value?.steps) || [];
    if (!result || refusal) return { input, entering, steps, dropped: true, stoppedBy: stoppedBy ?? refusal?.stage };
    return { input, entering, steps, result, destinations: names.filter((name) => !missed?.has(name)) };
  });
  const warnings = [...preview.warnings];
  for (const [name, count] of aggregated) {
    if (count > 0) warnings.push(`"${name}" gets ${formatCount(count)} of these series only in its aggregates`);
  }
  if (refusal) warnings.push(refusalStep(refusal).detail);
  if (destination && names.length === 0)
    warnings.push(`"${destination.name}" does not take the tenant "${tenant.name}"`);
  return { series, rules: preview.rules, collisions: collisionsIn(series), warnings };
}
