import { webConsole } from "./build/console.ts";
import { libraries, types } from "./build/exports.ts";
import { kernel } from "./build/kernel.ts";
import { cli } from "./build/node.ts";
import { notices } from "./build/notices.ts";
import { proto } from "./build/proto.ts";
import { runStep } from "./build/step.ts";
import { worker } from "./build/worker.ts";

const forPackage = process.argv.includes("--package") ? [libraries, types, notices] : [];

for (const step of [proto, kernel, webConsole, worker, cli, ...forPackage]) await runStep(step);
