import { writeFile } from "node:fs/promises";
import { messageOf } from "../../model/error.ts";
import { CommandError } from "../exit.ts";

export async function writeOutput(path: string, content: string | Uint8Array): Promise<void> {
  await writeFile(path, content).catch((error) => {
    throw new CommandError(`cannot write ${path}: ${messageOf(error)}`);
  });
}
