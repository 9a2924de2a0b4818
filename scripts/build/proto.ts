import { execSync } from "node:child_process";
import type { Step } from "./step.ts";

export const proto: Step = {
  name: "proto",
  inputs: ["proto", "buf.gen.yaml"],
  outputs: ["src/codec/generated"],
  run() {
    execSync("npx --no-install buf generate", { stdio: ["ignore", 2, 2] });
  },
};
