import { readFileSync } from "node:fs";
import { join, relative } from "node:path";
import manifest from "../../../package.json" with { type: "json" };
import { tokenHash } from "../../config/secret-sites.ts";
import { PACKAGE_FOLDER } from "../package-files.ts";

export interface Tokens {
  admin: string;
  tenant: string;
}

export const FIRST_TENANT = "site-1";
export const WRANGLER_VERSION = manifest.devDependencies.wrangler;

/** By name. relay.yaml is last, so that a failed `init` can be run again. */
export function projectFiles(folder: string, tokens: Tokens): Record<string, string> {
  return {
    "package.json": packageJson(folder),
    "wrangler.toml": wranglerToml(),
    ".gitignore": "node_modules/\n.relay-data/\n.relay-bundle/\n.wrangler/\n.dev.vars\n",
    "relay.yaml": relayYaml(folder, tokens),
  };
}

/** It depends on the very copy that is running, which may have come from a tarball or a git URL. */
function packageJson(folder: string): string {
  const project = {
    private: true,
    scripts: { start: "telemetry-relay serve --config relay.yaml", deploy: "wrangler deploy" },
    dependencies: { [manifest.name]: `file:${relative(folder, PACKAGE_FOLDER)}` },
    devDependencies: { wrangler: WRANGLER_VERSION },
  };
  return `${JSON.stringify(project, null, 2)}\n`;
}

/** The package's own, so that the bindings and migrations are written down once. */
function wranglerToml(): string {
  return readFileSync(join(PACKAGE_FOLDER, "wrangler.toml"), "utf8")
    .replace(/^command = .*$/m, 'command = "node_modules/.bin/telemetry-relay bundle"')
    .replace(/^watch_dir = .*$/m, 'watch_dir = ["relay.yaml"]');
}

function relayYaml(folder: string, { admin, tenant }: Tokens): string {
  const packagePath = relative(folder, PACKAGE_FOLDER) === "" ? "." : `./node_modules/${manifest.name}`;
  return `# yaml-language-server: $schema=${packagePath}/relay.schema.json
# Only the tokens' hashes are here. \`telemetry-relay token\` makes another, and \`telemetry-relay check\` checks this file.
auth:
  admin_token_sha256: "${tokenHash(admin)}"

tenants:
  - name: ${FIRST_TENANT}
    token_sha256: "${tokenHash(tenant)}"
    labels: {site: ${FIRST_TENANT}}

# Holds the newest sample of each series for /federate. Turn it off once remote_write has a destination.
federate:
  enabled: true

# remote_write:
#   - name: central
#     url: https://metrics.example.com/api/v1/push
#     authorization: {credentials_env: CENTRAL_TOKEN}

# Accepts SUSE reports. They stay staged until the second form gives them an upstream.
suse: {}
# suse:
#   upstream:
#     url: https://telemetry.example.com/telemetry
`;
}
