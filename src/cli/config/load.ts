import { parse } from "yaml";
import { z } from "zod";
import { type Config, configSchema } from "../../config/schema.ts";
import { CommandError } from "../exit.ts";
import { readInput } from "../input.ts";

export async function loadConfig(file: string): Promise<Config> {
  const parsed = configSchema.safeParse(parse(new TextDecoder().decode(await readInput(file))) ?? {});
  if (!parsed.success) throw new CommandError(`${file}: ${z.prettifyError(parsed.error)}`);
  return parsed.data;
}
