import { cli } from "./build/node.ts";
import { proto } from "./build/proto.ts";
import { runStep } from "./build/step.ts";
import { worker } from "./build/worker.ts";

for (const step of [proto, worker, cli]) await runStep(step);
