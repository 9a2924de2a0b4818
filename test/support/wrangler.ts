import { execFile } from "node:child_process";
import { join, resolve } from "node:path";
import { scratchFolder } from "../../scripts/rig/relay.ts";

/** Keeps wrangler offline and out of the user's home. The update check is part of the banner. */
export function wranglerEnv() {
  const home = scratchFolder();
  return {
    WRANGLER_SEND_METRICS: "false",
    WRANGLER_SEND_ERROR_REPORTS: "false",
    WRANGLER_HIDE_BANNER: "true",
    CLOUDFLARE_CF_FETCH_ENABLED: "false",
    WRANGLER_LOG_PATH: join(home, "logs"),
    WRANGLER_REGISTRY_PATH: join(home, "registry"),
    XDG_CONFIG_HOME: home,
    NO_COLOR: "1",
  };
}

/** `wrangler deploy --dry-run` in the folder `cwd`. `bundle` holds what would have been uploaded. */
export function dryRun(cwd, env = {}) {
  const bundle = scratchFolder();
  const command = [resolve("node_modules/wrangler/bin/wrangler.js"), "deploy", "--dry-run", "--outdir", bundle];
  return new Promise((done) => {
    execFile(
      process.execPath,
      command,
      { cwd, env: { ...process.env, ...wranglerEnv(), ...env } },
      (error, ...output) => done({ ok: !error, output: output.join(""), bundle }),
    );
  });
}
