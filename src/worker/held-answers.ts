// As workerd begins to stop, it closes every connection that is between two requests, and a request that is on its way
// just then is lost. It does finish a request in flight, and tells that sender to connect again. So before a reload
// the answers are held back, until every sender that is busy is waiting for one.

const LULL_MS = 1000;
/** For a fleet that leaves no lull. */
const MAX_WAIT_MS = 3000;
/** Polled, because the runtime ends a request that waits on nothing but another request's promise. */
const LOOK_EVERY_MS = 50;

let isHolding = false;
let lastHeldAt = 0;

/** Holds every answer from now on. Resolves once no more are coming. */
export async function holdAnswers(): Promise<void> {
  isHolding = true;
  lastHeldAt = Date.now();
  const deadline = lastHeldAt + MAX_WAIT_MS;
  while (Date.now() < Math.min(lastHeldAt + LULL_MS, deadline)) await scheduler.wait(LOOK_EVERY_MS);
}

export function releaseAnswers(): void {
  isHolding = false;
}

export function unlessHeld(answer: Response): Response | Promise<Response> {
  return isHolding ? onceReleased(answer) : answer;
}

async function onceReleased(answer: Response): Promise<Response> {
  lastHeldAt = Date.now();
  while (isHolding) await scheduler.wait(LOOK_EVERY_MS);
  return answer;
}
