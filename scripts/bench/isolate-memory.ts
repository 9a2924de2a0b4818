// What the relay's isolate holds, read through workerd's inspector.
import { fetch as fetchWithSockets } from "miniflare";

export interface IsolateMemory {
  heap: number;
  buffers: number;
  wasm: number;
}

export const totalOf = ({ heap, buffers, wasm }: IsolateMemory) => heap + buffers + wasm;

export interface MemoryProbe {
  /** Collects garbage first, so it gives what is live. */
  live(): Promise<IsolateMemory>;
  /** Bytes of heap and buffers as they stand, garbage included. */
  uncollected(): Promise<number>;
  close(): void;
}

type HeapUsage = Record<"usedSize" | "embedderHeapUsedSize" | "backingStorageSize", number>;
type Handle = { objectId: string };

const SUM_OF_SIZES = "function () { return this.reduce((sum, memory) => sum + memory.buffer.byteLength, 0) }";

export async function probeMemory(inspectorPort: number): Promise<MemoryProbe> {
  const { call, contextId, close } = await connect(inspectorPort);
  const expression = "WebAssembly.Memory.prototype";
  const { result: prototype } = await call<{ result: Handle }>("Runtime.evaluate", { contextId, expression });

  async function heapAndBuffers(): Promise<Omit<IsolateMemory, "wasm">> {
    const usage = await call<HeapUsage>("Runtime.getHeapUsage");
    return { heap: usage.usedSize + usage.embedderHeapUsedSize, buffers: usage.backingStorageSize };
  }

  /** workerd never answers HeapProfiler.collectGarbage, but a query for objects collects too. */
  async function collected(): Promise<IsolateMemory> {
    const query = call<{ objects: Handle }>("Runtime.queryObjects", { prototypeObjectId: prototype.objectId });
    const [{ objects }, usage] = await Promise.all([query, heapAndBuffers()]);
    const sum = { objectId: objects.objectId, functionDeclaration: SUM_OF_SIZES };
    const { result } = await call<{ result: { value: number } }>("Runtime.callFunctionOn", sum);
    return { ...usage, wasm: result.value };
  }

  return {
    async live() {
      // A request may run, and leave garbage, between a collection and its reading. It seldom does so twice running.
      const [first, second] = await Promise.all([collected(), collected()]);
      return totalOf(first) < totalOf(second) ? first : second;
    },
    async uncollected() {
      const { heap, buffers } = await heapAndBuffers();
      return heap + buffers;
    },
    close,
  };
}

async function connect(port: number) {
  const [target] = await (await fetch(`http://127.0.0.1:${port}/json`)).json();
  const url = target.webSocketDebuggerUrl.replace("ws:", "http:");
  const { webSocket: socket } = await fetchWithSockets(url, { headers: { upgrade: "websocket" } });
  if (!socket) throw new Error("workerd's inspector refused the connection");

  const waiting: { resolve(result: never): void; reject(error: Error): void }[] = [];
  let contextId = 0;
  socket.addEventListener("message", ({ data }) => {
    const { id, result, error, method, params } = JSON.parse(String(data));
    if (method === "Runtime.executionContextCreated") contextId = params.context.id;
    else if (error) waiting[id]?.reject(new Error(`the inspector says: ${error.message}`));
    else waiting[id]?.resolve(result as never);
  });
  socket.addEventListener("close", () => {
    for (const { reject } of waiting) reject(new Error("the inspector closed the connection"));
  });
  socket.accept();

  const call = <Result>(method: string, params = {}) =>
    new Promise<Result>((resolve, reject) => {
      socket.send(JSON.stringify({ id: waiting.push({ resolve, reject }) - 1, method, params }));
    });
  await call("Runtime.enable");
  return { call, contextId, close: () => socket.close() };
}
