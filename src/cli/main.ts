import { Command } from "commander";
import { VERSION } from "../model/version.ts";

await new Command("telemetry-relay").version(VERSION).parseAsync();
