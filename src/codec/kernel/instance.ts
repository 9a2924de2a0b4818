import compiled from "../../../build/kernel.wasm";

/** Takes and returns numbers: addresses, lengths, flags. What it throws passes through the kernel to its caller. */
type HostFunction = (...values: number[]) => unknown;

const hostFunctions = new Map<string, HostFunction>();

/** Supplies a function that the AssemblyScript sources `declare`. Names are unique across files. */
export function provideToKernel(name: string, implementation: HostFunction): void {
  hostFunctions.set(name, implementation);
}

function lateBoundImports(): Record<string, Record<string, HostFunction>> {
  const imports: Record<string, Record<string, HostFunction>> = {};
  for (const { module, name } of WebAssembly.Module.imports(compiled)) {
    imports[module] ??= {};
    imports[module][name] = (...values) => {
      const implementation = hostFunctions.get(name);
      if (!implementation) throw new Error(`The kernel called ${name}, which nothing provides.`);
      return implementation(...values);
    };
  }
  return imports;
}

const instance = new WebAssembly.Instance(compiled, lateBoundImports());

/** The isolate's one kernel, typed as the part of assembly/index.ts that the caller uses. */
export function kernelExports<Exports>(): Exports {
  return instance.exports as Exports;
}
