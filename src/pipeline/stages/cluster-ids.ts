import { distinctValues } from "../../codec/batch/label-values.ts";
import { RelayError } from "../../model/error.ts";
import { LIMITS } from "../../model/limits.ts";
import { checkClusters, claimClusters, lookUpClusters, type Owners } from "../../tenants/cluster/owners.ts";
import type { Scope, Stage } from "../stage.ts";

/** Refuses a request from an ordinary route that would write under a Telemeter cluster id of another tenant. */
export function clusterIds({ config, tenant, destination, dry }: Scope): Stage<Owners> | undefined {
  const label = config.telemeter?.partition_label;
  if (label === undefined || Object.hasOwn(tenant.labels, label)) return undefined;
  const learnOwners = dry ? lookUpClusters : claimClusters;
  return {
    name: "cluster_ids",
    needs(batch, run, owners) {
      if (run.request.cluster !== undefined || (destination && batch === run.admitted)) return undefined;
      const ids = distinctValues(batch, label, LIMITS.clustersPerRequest + 1);
      if (ids.length > LIMITS.clustersPerRequest) {
        throw new RelayError(
          "too_large",
          `the request has more than ${LIMITS.clustersPerRequest} values of the label ${label}: send fewer in each request`,
        );
      }
      try {
        const unknown = checkClusters(run.relay, tenant, ids, { owners });
        return unknown.length > 0 ? () => learnOwners(run.relay, tenant, unknown, owners) : undefined;
      } catch (error) {
        if (error instanceof RelayError) run.refusedAs = error.code;
        throw error;
      }
    },
    apply: (batch) => batch,
  };
}
