// Runs a bundle under Miniflare with R2, in a process of its own so that a test can kill it.
// Plain JavaScript, which starts without a loader.
import { Miniflare } from "miniflare";

const miniflare = new Miniflare(JSON.parse(process.env.MINIFLARE_OPTIONS ?? "{}"));
console.log(`Miniflare is listening on ${(await miniflare.ready).origin}`);
