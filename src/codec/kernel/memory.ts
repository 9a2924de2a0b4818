import { utf8 } from "../../model/bytes.ts";
import { LIMITS } from "../../model/limits.ts";
import { kernelError } from "./faults.ts";
import { kernelExports, provideToKernel } from "./instance.ts";

const kernel = kernelExports<{
  memory: WebAssembly.Memory;
  allocate(size: number): number;
  arenaTop(): number;
  setArenaTop(mark: number): void;
  setCeiling(bytes: number): void;
  allocateText(length: number): number;
  textStart(text: number): number;
  textLength(text: number): number;
}>();

kernel.setCeiling(LIMITS.kernelBytes);
provideToKernel("fail", (fault, detail) => {
  throw kernelError(fault, detail);
});

/** Uninitialised memory, until the enclosing `inKernelScope` ends. */
export const allocate = kernel.allocate;

/** Runs `work`, then frees all that it allocated in the kernel. Scopes nest. `work` must not be asynchronous. */
export function inKernelScope<T>(work: () => T): T {
  const mark = kernel.arenaTop();
  try {
    return work();
  } finally {
    kernel.setArenaTop(mark);
  }
}

/** A scope in which memory may grow to `bytes` more than is in use, even past `LIMITS.kernelBytes`. */
export function inScopeOfSize<T>(bytes: number, work: () => T): T {
  kernel.setCeiling(Math.max(LIMITS.kernelBytes, kernel.arenaTop() + bytes));
  try {
    return inKernelScope(work);
  } finally {
    kernel.setCeiling(LIMITS.kernelBytes);
  }
}

let bytes = new Uint8Array(kernel.memory.buffer);
let words = new Uint32Array(kernel.memory.buffer);

/** All of the kernel's memory. The view dies at the next call that may allocate, since growth detaches it. */
export function kernelBytes(): Uint8Array {
  if (bytes.length === 0) bytes = new Uint8Array(kernel.memory.buffer);
  return bytes;
}

/** As `kernelBytes`, indexed by address / 4. */
export function kernelWords(): Uint32Array {
  if (words.length === 0) words = new Uint32Array(kernel.memory.buffer);
  return words;
}

export function wordAt(address: number): number {
  return kernelWords()[address >>> 2] ?? 0;
}

/** `source` must not be a view of the kernel's memory. */
export function copyIn(source: Uint8Array): number {
  const address = allocate(source.length);
  kernelBytes().set(source, address);
  return address;
}

/** Bytes in the kernel's memory. */
export interface Span {
  start: number;
  end: number;
}

/** Copies `source` in. */
export function spanOf(source: Uint8Array): Span {
  const start = copyIn(source);
  return { start, end: start + source.length };
}

/** Copies `span` out. */
export function bytesOf({ start, end }: Span): Uint8Array {
  return copyOut(start, end);
}

export function copyWordsIn(values: ArrayLike<number>): number {
  const address = allocate(values.length * 4);
  kernelWords().set(values, address >>> 2);
  return address;
}

export function copyOut(start: number, end: number): Uint8Array {
  return kernelBytes().slice(start, end);
}

export function copyWordsOut(address: number, count: number): Uint32Array {
  return kernelWords().slice(address >>> 2, (address >>> 2) + count);
}

/** Makes a kernel `Text`: see assembly/text.ts. */
export function writeText(value: string | Uint8Array): number {
  if (typeof value === "string" && SHORT_ASCII.test(value)) return writeAscii(allocate(1 + value.length), value);
  const encoded = typeof value === "string" ? utf8(value) : value;
  const text = kernel.allocateText(encoded.length);
  kernelBytes().set(encoded, kernel.textStart(text));
  return text;
}

/** For these a loop is quicker than a call to the runtime's encoder. */
const SHORT_ASCII = /^[ -~]{0,127}$/;

/** Writes a `Text` of under 128 ASCII characters at `text`, and returns it. */
export function writeAscii(text: number, value: string): number {
  const memory = kernelBytes();
  memory[text] = value.length;
  for (let i = 0; i < value.length; i++) memory[text + 1 + i] = value.charCodeAt(i);
  return text;
}

const decoder = new TextDecoder("utf-8", { fatal: false, ignoreBOM: true });

export function readText(text: number): string {
  const start = kernel.textStart(text);
  const length = kernel.textLength(text);
  return length === 0 ? "" : decoder.decode(kernelBytes().subarray(start, start + length));
}
