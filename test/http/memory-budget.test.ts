import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { reserveMemory } from "../../src/http/memory-budget.ts";
import { MiB } from "../../src/model/limits.ts";

beforeEach(() => {
  vi.useFakeTimers();
  vi.stubGlobal("scheduler", { wait: (ms) => new Promise((resolve) => setTimeout(resolve, ms)) });
});
afterEach(() => {
  vi.useRealTimers();
  vi.unstubAllGlobals();
});

async function holding(bytes) {
  const releases = [];
  const call = {
    request: new Request("http://127.0.0.1/"),
    relay: { defer() {} },
    onDone: (release) => releases.push(release),
  };
  await reserveMemory(call, bytes);
  const finish = () => {
    for (const release of releases) release();
  };
  return { call, finish };
}

test("a request waits 10 seconds for all its claims together", async () => {
  await holding(4 * MiB);
  const [passing, { call }] = [await holding(2 * MiB), await holding(2 * MiB)];
  const first = reserveMemory(call, 2 * MiB);
  await vi.advanceTimersByTimeAsync(7000);
  passing.finish();
  await vi.advanceTimersByTimeAsync(100);
  await first;

  const refused = vi.fn();
  reserveMemory(call, 2 * MiB).catch(refused);
  await vi.advanceTimersByTimeAsync(2500);
  expect(refused).not.toHaveBeenCalled();
  await vi.advanceTimersByTimeAsync(1000);
  expect(refused).toHaveBeenCalledWith(expect.objectContaining({ status: 503 }));
});
