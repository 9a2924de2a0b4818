import { DurableObject } from "cloudflare:workers";
import type { Env } from "../runtime/env.ts";

export class Registry extends DurableObject<Env> {}
