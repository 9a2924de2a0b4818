import { discardBody } from "../http/read-body.ts";
import { jsonError, textError } from "../http/render-error.ts";
import { CLUSTER_PROBLEMS, type ClusterProblem, LIVENESS } from "../model/cluster.ts";
import { RelayError } from "../model/error.ts";
import { checkBucket, clusterProblem, isBucketChecked } from "../observe/cluster-bucket.ts";
import type { Env } from "../runtime/env.ts";

const LOOK_EVERY_MS = 500;

/** Gives what `answer` gives, or 503 as soon as this instance is known to be cut off from its cluster. */
export async function answerInCluster(env: Env, request: Request, answer: () => Promise<Response>): Promise<Response> {
  if (!isBucketChecked()) await checkBucket(env);
  const outcome = clusterProblem() ?? (await unlessCutOff(answer()));
  if (typeof outcome !== "string") return outcome;
  const { pathname } = new URL(request.url);
  if (LIVENESS[pathname]) return Response.json(LIVENESS[pathname]);
  await discardBody(request);
  const render = pathname.startsWith("/admin/") ? jsonError : textError;
  return render(new RelayError("unavailable", CLUSTER_PROBLEMS[outcome]));
}

function unlessCutOff(answer: Promise<Response>): Promise<Response | ClusterProblem> {
  let timer: ReturnType<typeof setInterval>;
  return new Promise<Response | ClusterProblem>((resolve, reject) => {
    timer = setInterval(() => {
      const problem = clusterProblem();
      if (problem) resolve(problem);
    }, LOOK_EVERY_MS);
    answer.then(resolve, reject);
  }).finally(() => clearInterval(timer));
}
