import type { StageFactory } from "./stage.ts";
import { aggregation, deltas } from "./stages/aggregation.ts";
import { countAfterRules, countBeforeRules } from "./stages/cardinality.ts";
import { clusterIds } from "./stages/cluster-ids.ts";
import { escapingCollisions, ruleCollisions } from "./stages/collisions.ts";
import { nameEscaping } from "./stages/escape-names.ts";
import { exemplars } from "./stages/exemplars.ts";
import { forcedLabels } from "./stages/forced-labels.ts";
import { haTracker } from "./stages/ha.ts";
import { metadata } from "./stages/metadata.ts";
import { nativeHistograms } from "./stages/native-histograms.ts";
import { rateLimit } from "./stages/rate-limit.ts";
import { receiverFilters } from "./stages/receiver-filters.ts";
import { relabel } from "./stages/relabel.ts";
import { routing } from "./stages/routing.ts";
import { seriesLimit } from "./stages/series-limit.ts";

/** Every request passes through these, in this order. What comes out is also what `/federate` holds. */
export const TENANT_STAGES: StageFactory[] = [
  routing,
  rateLimit,
  metadata,
  receiverFilters,
  haTracker,
  forcedLabels,
  countBeforeRules,
  relabel,
  countAfterRules,
  ruleCollisions,
  seriesLimit,
  clusterIds,
];

/** Then through these, once for each destination that takes the tenant. */
export const DESTINATION_STAGES: StageFactory[] = [
  nativeHistograms,
  exemplars,
  relabel,
  ruleCollisions,
  nameEscaping,
  escapingCollisions,
  clusterIds,
  aggregation,
  deltas,
];
