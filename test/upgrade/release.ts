import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

const RELEASE_0_1_0 = "9a4c624";

/** Builds the released commit, with the dependencies that it had. RELAY_RELEASE may name a folder that has one built. */
export default function buildRelease({ provide }) {
  if (process.env.RELAY_RELEASE) return provide("release", process.env.RELAY_RELEASE);
  const folder = mkdtempSync(join(tmpdir(), "telemetry-relay-release-"));
  const archive = execFileSync("git", ["archive", RELEASE_0_1_0], { maxBuffer: 1 << 30 });
  execFileSync("tar", ["-x", "-C", folder], { input: archive });
  execFileSync("npm", ["run", "-s", "build", "--", "--package"], { cwd: folder });
  provide("release", folder);
  return () => rmSync(folder, { recursive: true, force: true });
}
