// As workerd begins to stop, it closes every connection that is between two requests, and a request that is on its way
// just then is lost. It does finish a request in flight, and tells that sender to connect again. So before a reload
// the answers are held back, until every sender that is busy is waiting for one.

/** Polled, because the runtime ends a request that waits on nothing but another request's promise. */
const LOOK_EVERY_MS = 50;
/** Counted in looks, so that time in which workerd got no CPU does not pass for a lull. */
const LULL_LOOKS = 20;
/** For a fleet that leaves no lull. */
const MAX_LOOKS = 60;

let isHolding = false;
let quietLooks = 0;

/** Holds every answer from now on. Resolves once no more are coming. */
export async function holdAnswers(): Promise<void> {
  isHolding = true;
  for (let looks = 0; looks < MAX_LOOKS && quietLooks++ < LULL_LOOKS; looks++) await scheduler.wait(LOOK_EVERY_MS);
}

export function releaseAnswers(): void {
  isHolding = false;
}

export function unlessHeld(answer: Response): Response | Promise<Response> {
  return isHolding ? onceReleased(answer) : answer;
}

async function onceReleased(answer: Response): Promise<Response> {
  quietLooks = 0;
  while (isHolding) await scheduler.wait(LOOK_EVERY_MS);
  return answer;
}
