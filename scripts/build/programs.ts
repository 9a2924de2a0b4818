/** The source that each program is bundled from. */
export const PROGRAMS = { worker: "src/worker/index.ts", cli: "src/cli/main.ts", console: "src/console/main.tsx" };
