// Appended to the Worker's script by ./clock.ts. `POST /clock?ms=N` moves the clock of the isolate that answers it.
import workerUnderClock from "./index.js";

{
  const real = { now: Date.now, setTimeout: setTimeout.bind(globalThis), clearTimeout: clearTimeout.bind(globalThis) };
  const LOOK_MS = 100;
  let aheadMs = 0;
  Date.now = () => real.now() + aheadMs;

  // A timer belongs to the request that set it, so it cannot be fired from outside: it looks at the clock instead.
  globalThis.setTimeout = (callback, ms = 0, ...args) => {
    const due = Date.now() + ms;
    const timer = {};
    const wait = () => {
      const left = due - Date.now();
      timer.id = real.setTimeout(left > LOOK_MS ? wait : () => callback(...args), Math.min(left, LOOK_MS));
    };
    wait();
    return timer;
  };
  globalThis.clearTimeout = (timer) => real.clearTimeout(timer?.id ?? null);
  scheduler.wait = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

  const answer = workerUnderClock.fetch;
  workerUnderClock.fetch = (request, ...rest) => {
    const { pathname, searchParams } = new URL(request.url);
    if (pathname !== "/clock") return answer(request, ...rest);
    aheadMs += Number(searchParams.get("ms"));
    return new Response(null, { status: 204 });
  };
}
