// Imports point down this list. Folders on one line may not import each other.
const LAYERS = [
  ["worker"],
  ["admin", "receivers"],
  ["inspect/trace"],
  ["pipeline"],
  ["inspect/cardinality"],
  ["aggregation", "federate", "inspect/watch"],
  ["exporters"],
  ["queue"],
  ["tenants"],
  ["observe"],
  ["http", "storage"],
  ["runtime"],
  ["config"],
  ["policy"],
  ["codec"],
  ["api"],
  ["model"],
];
const PURE = ["config", "policy", "codec", "api", "model"];

const inSrc = (folders) => `^src/(${folders.join("|")})/`;
const rule = (name, from, to) => ({ name, severity: "error", from, to });
const only = (name, folder, allowed) =>
  rule(name, { path: inSrc([folder]) }, { path: "^src/", pathNot: inSrc([folder, ...allowed]) });

export default {
  forbidden: [
    ...LAYERS.flatMap((layer, index) => layer.map((folder) => only("layers", folder, LAYERS.slice(index + 1).flat()))),
    only("only-the-api", "client", PURE),
    only("only-the-api", "(?:cli|console)", ["client", ...PURE]),
    rule("in-a-layer", { path: "^src/.+/", pathNot: inSrc([...LAYERS.flat(), "cli", "client", "console"]) }, {}),
    rule(
      "receivers-apart",
      { path: "^src/receivers/([^/]+)/" },
      { path: "^src/receivers/", pathNot: "^src/receivers/$1/" },
    ),
    rule("queue-knows-no-protocol", { path: inSrc(["queue"]) }, { path: inSrc(["codec", "exporters"]) }),
    rule(
      "no-node-in-the-worker",
      { path: inSrc(LAYERS.flat()) },
      { dependencyTypes: ["core"], pathNot: "^(node:)?zlib$" },
    ),
  ],
  // It cannot load TypeScript 7, so it reads the sources as loose JavaScript, and sees every import but `export type … from`.
  options: { doNotFollow: "node_modules", exclude: "^src/codec/(generated|kernel/assembly)/" },
};
