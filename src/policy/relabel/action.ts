export const ACTIONS = [
  "replace",
  "keep",
  "drop",
  "keepequal",
  "dropequal",
  "hashmod",
  "labelmap",
  "labeldrop",
  "labelkeep",
  "lowercase",
  "uppercase",
] as const;

export type Action = (typeof ACTIONS)[number];

/** A checked rule. Fields that were not written stay absent, since Prometheus refuses some defaults spelled out. */
export interface RelabelRule {
  action: Action;
  source_labels?: string[];
  separator?: string;
  regex?: string;
  modulus?: number;
  target_label?: string;
  replacement?: string;
}

export type FullRule = Required<RelabelRule>;

export const RULE_DEFAULTS: FullRule = {
  action: "replace",
  source_labels: [],
  separator: ";",
  regex: "(.*)",
  modulus: 0,
  target_label: "",
  replacement: "$1",
};

export function withDefaults(rule: RelabelRule): FullRule {
  return { ...RULE_DEFAULTS, ...rule };
}
