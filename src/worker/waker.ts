import { WAKER_KEY_BINDING, type WakerPath } from "../model/waker.ts";
import { checkBucket, clusterProblem } from "../observe/cluster-bucket.ts";
import { flushCounts } from "../observe/count.ts";
import { reportInstance, reportLeaving } from "../observe/instances.ts";
import { finishSends } from "../queue/stopping.ts";
import { instanceOf } from "../runtime/instance.ts";
import type { Relay } from "../runtime/relay.ts";
import { damagedObjectIds, noteDisk, storageFaults } from "../storage/disk.ts";
import { holdAnswers, releaseAnswers } from "./held-answers.ts";
import { endReloadTurn, takeReloadTurn } from "./reload-turn.ts";

export async function answerServe(relay: Relay, request: Request, wake: () => void): Promise<Response> {
  if (request.headers.get("authorization") !== relay.env[WAKER_KEY_BINDING]) return new Response(null, { status: 403 });
  const path = new URL(request.url).pathname as WakerPath;
  if (path === "/hold" || path === "/release") {
    await (path === "/hold" ? holdAnswers() : request.text().finally(releaseAnswers));
    return Response.json([]);
  }
  const instance = instanceOf(relay.env);
  if (path === "/disk") noteDisk(await request.json());
  if (instance) await checkBucket(relay.env);
  const problem = clusterProblem();
  // An instance that is cut off must claim no object.
  if (problem) return Response.json(path === "/joined" ? [problem] : []);
  if (instance && path === "/turn") return Response.json(await takeReloadTurn(relay.env, instance));
  if (instance && path === "/joined") return Response.json(await endReloadTurn(relay.env, instance).then(() => []));
  wake();
  if (path === "/stop") {
    if (instance) reportLeaving(instance);
    await finishSends(relay).finally(() => flushCounts(relay));
  } else if (instance) reportInstance(relay, instance, storageFaults());
  return Response.json(damagedObjectIds());
}
