import { readFileSync } from "node:fs";

/** The source of a module that exports `path` compiled, as importing a `.wasm` file does on Workers. */
export function inlineWasm(path: string): string {
  const base64 = readFileSync(path).toString("base64");
  return `export default new WebAssembly.Module(Uint8Array.from(atob("${base64}"), (c) => c.charCodeAt(0)));`;
}
