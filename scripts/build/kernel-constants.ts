import { mkdirSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { ClassPrototype, type Element, Enum, Global, PropertyPrototype } from "assemblyscript";
import { Transform } from "assemblyscript/transform";

type Compiled = Parameters<NonNullable<Transform["afterCompile"]>>[0];

/** A step of the compiler that writes to `output`, as TypeScript, all that the file `shared` exports. */
export function writeConstants(shared: string, output: string) {
  return class extends Transform {
    override afterCompile(module: Compiled): void {
      const exported = [...(this.program.filesByName.get(shared)?.exports ?? [])];
      const lines = exported.map(
        ([name, element]) => `export const ${name} = ${JSON.stringify(this.describe(element, module))} as const;\n`,
      );
      mkdirSync(dirname(output), { recursive: true });
      writeFileSync(output, `// Written by the build from ${shared}.ts. Do not edit.\n${lines.join("")}`);
    }

    describe(element: Element, module: Compiled): unknown {
      const constant = ({ internalName }: Element) => {
        const info = this.binaryen.getExpressionInfo(this.binaryen.getGlobalInfo(module.getGlobal(internalName)).init);
        if (!("value" in info) || typeof info.value !== "number")
          throw new Error(`${internalName} is no constant of 32 bits.`);
        return info.value;
      };
      if (element instanceof Global) return constant(element);
      if (element instanceof Enum)
        return Object.fromEntries(membersOf(element).map((one) => [one.name, constant(one)]));
      const record = element instanceof ClassPrototype && this.program.resolver.resolveClass(element, null);
      if (!record) throw new Error(`${element.name} is no enum, constant or class, so JavaScript cannot share it.`);
      const fields = membersOf(record).filter((member) => member instanceof PropertyPrototype && member.isField);
      return {
        ...Object.fromEntries(fields.map(({ name }) => [name, record.offsetof(name)])),
        SIZE: record.nextMemoryOffset,
      };
    }
  };
}

function membersOf({ members }: Element): Element[] {
  return [...(members?.values() ?? [])];
}
