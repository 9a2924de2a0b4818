import { type FullRule, type RelabelRule, withDefaults } from "./action.ts";
import { Mappings } from "./mappings.ts";
import { type Instruction, type Program, programOf } from "./program.ts";

export type { Program };

/** Compile a list once and keep the program: what its patterns made of each value is cached under it. */
export function compileRules(rules: readonly RelabelRule[]): Program {
  const mappings = new Mappings();
  const instructions = rules.map(withDefaults).map((rule) => ({
    sources: rule.source_labels,
    separator: rule.separator,
    ...instructionFor(rule, mappings),
  }));
  return programOf(instructions, mappings);
}

function instructionFor(rule: FullRule, mappings: Mappings): Instruction {
  const { action, regex, replacement, target_label: target } = rule;
  switch (action) {
    case "keep":
    case "drop":
    case "labelkeep":
    case "labeldrop":
      return { operation: action, mapping: mappings.match(regex) };
    case "keepequal":
    case "dropequal":
      return { operation: action, target };
    case "labelmap":
      return { operation: action, mapping: mappings.expand(regex, replacement, action) };
    case "hashmod":
      return { operation: "set", mapping: mappings.hashmod(rule.modulus), target };
    case "lowercase":
    case "uppercase":
      return { operation: "set", mapping: mappings.changeCase(action), target };
    case "replace": {
      const where = target.includes("$") ? { targetMapping: mappings.expand(regex, target, action) } : { target };
      return { operation: "set", mapping: mappings.expand(regex, replacement, action), ...where };
    }
  }
}
