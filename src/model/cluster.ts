// What `serve --cluster` and its Worker agree on.

/** An `Instance` as JSON. Only an instance of a cluster has this binding. */
export const INSTANCE_BINDING = "telemetry-relay:instance";

export interface Instance {
  /** Where the others reach it. */
  address: string;
  /** Equal on instances that have the same RELAY_CLUSTER_KEY, which cannot be learnt from it. */
  keyDigest: string;
  /** Equal on instances that have the same release and configuration. */
  configDigest: string;
}

/** workerd's service for one folder of the cluster's bucket, `services/FOLDER`. */
export const CLUSTER_FOLDER = { binding: "telemetry-relay:cluster-folder", name: "relay" };

/** In that folder: the `keyDigest` of the first instance. */
export const KEY_DIGEST_OBJECT = "key-digest";

/** Why an instance cannot take part, as its 503 says. */
export const CLUSTER_PROBLEMS = {
  no_bucket: "this instance cannot reach the cluster's bucket, so it can store nothing: send this again later",
  other_key: "this instance's RELAY_CLUSTER_KEY is not the cluster's: send this to another instance",
};

export type ClusterProblem = keyof typeof CLUSTER_PROBLEMS;

/** What these answer whatever the problem, since a restart would not solve it. */
export const LIVENESS: Record<string, object> = { "/healthz": { alive: true }, "/live": { live: true } };
