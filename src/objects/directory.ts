import { DurableObject } from "cloudflare:workers";
import type { Env } from "../runtime/env.ts";

export class Directory extends DurableObject<Env> {}
