import { WAKER_KEY_BINDING, type WakerPath } from "../model/waker.ts";
import { flushCounts } from "../observe/count.ts";
import { finishSends } from "../queue/stopping.ts";
import type { Relay } from "../runtime/relay.ts";
import { damagedObjectIds, noteDisk } from "../storage/disk.ts";

export async function answerServe(relay: Relay, request: Request): Promise<Response> {
  if (request.headers.get("authorization") !== relay.env[WAKER_KEY_BINDING]) return new Response(null, { status: 403 });
  if ((new URL(request.url).pathname as WakerPath) === "/disk") noteDisk(await request.json());
  else await finishSends(relay).finally(() => flushCounts(relay));
  return Response.json(damagedObjectIds());
}
