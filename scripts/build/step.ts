import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";

export interface Step {
  name: string;
  /** Files and folders. The step is skipped while their content is what it was at the last run. */
  inputs: string[];
  outputs: string[];
  run(): Promise<void> | void;
}

export async function runStep(step: Step): Promise<void> {
  const stamp = `build/stamps/${step.name}`;
  const digest = digestOf([...step.inputs, "scripts/build", "package.json", "package-lock.json"]);
  if ([stamp, ...step.outputs].every(existsSync) && readFileSync(stamp, "utf8") === digest) return;
  console.error(`Building ${step.name}...`);
  mkdirSync("build/stamps", { recursive: true });
  rmSync(stamp, { force: true });
  await step.run();
  writeFileSync(stamp, digest);
}

function digestOf(paths: string[]): string {
  const hash = createHash("sha256");
  for (const file of paths.flatMap(filesUnder)) hash.update(file).update(readFileSync(file));
  return hash.digest("hex");
}

function filesUnder(path: string): string[] {
  if (!existsSync(path)) return [];
  if (!statSync(path).isDirectory()) return [path];
  return readdirSync(path)
    .sort()
    .flatMap((name) => filesUnder(join(path, name)));
}
