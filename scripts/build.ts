import { webConsole } from "./build/console.ts";
import { kernel } from "./build/kernel.ts";
import { cli } from "./build/node.ts";
import { proto } from "./build/proto.ts";
import { runStep } from "./build/step.ts";
import { worker } from "./build/worker.ts";

for (const step of [proto, kernel, webConsole, worker, cli]) await runStep(step);
