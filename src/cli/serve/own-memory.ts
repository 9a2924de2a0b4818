import { setFlagsFromString } from "node:v8";

/**
 * For work that makes far more garbage than it keeps, such as checking a file with 10,000 tenants. Left alone, V8 lets
 * that grow to 300 MB, and a process as quiet as `serve` holds on to it long after workerd needs the room.
 */
export async function withLittleGarbage<Result>(work: () => Promise<Result>): Promise<Result> {
  setFlagsFromString("--semi-space-growth-factor=1");
  setFlagsFromString("--heap-growing-percent=10");
  try {
    return await work();
  } finally {
    if (process.features.inspector) await returnGarbage();
  }
}

/** Unlike `gc()`, this also gives the freed pages back to the system. The session is in this process, and opens no port. */
async function returnGarbage(): Promise<void> {
  const session = new (await import("node:inspector/promises")).Session();
  session.connect();
  await session.post("HeapProfiler.collectGarbage").finally(() => session.disconnect());
}
