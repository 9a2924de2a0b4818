import { relay, vmagent } from "../contender.ts";
import { measureAll, shotsOf, workloadFor } from "../measure.ts";
import type { BenchPart } from "../part.ts";
import { RULE_SETS } from "../rule-sets.ts";
import { versusRow } from "../versus.ts";

export const relabel: BenchPart = {
  name: "relabel",
  description: "three rule sets in proxy mode, against vmagent with the same rules",
  async run(options) {
    const rows = [];
    const workload = workloadFor(options, 2000);
    for (const { name, rules, keeps } of RULE_SETS) {
      const shots = shotsOf(workload, keeps);
      const trials = [
        { name: `vmagent, ${name}`, contender: vmagent(rules), shots },
        { name: `relay, ${name}`, contender: relay({ mode: "proxy", write_relabel_configs: rules }), shots },
      ];
      const [theirs, ours] = await measureAll(trials, options);
      if (theirs && ours) rows.push(versusRow(theirs, theirs), versusRow(ours, theirs, 2.5));
    }
    return [{ title: "Relabelling, 2,000 series a request", rows }];
  },
};
