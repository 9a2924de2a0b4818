// The keys are swapped in the text, so that the user's comments and layout survive.

const KEYS = [
  ["remote_write", "remoteWrite"],
  ["write_relabel_configs", "writeRelabelConfigs"],
  ["source_labels", "sourceLabels"],
  ["target_label", "targetLabel"],
] as const;

const KEY = /(?<=^[ \t-]*|[{,]\s*"?|^[ \t]*")\w+(?="?:\s)/gm;

function respell(yaml: string, spellings: Map<string, string>): string {
  return yaml.replace(KEY, (key) => spellings.get(key) ?? key);
}

export function inOperatorSpelling(yaml: string): string {
  return respell(yaml, new Map(KEYS));
}

export function inPrometheusSpelling(yaml: string): string {
  return respell(yaml, new Map(KEYS.map(([prometheus, operator]) => [operator, prometheus])));
}
