import { once } from "node:events";
import { Argument, type Command, Option } from "commander";
import { SnappyCompressionStream, SnappyDecompressionStream } from "../../codec/snappy/index.ts";
import { SNAPPY_FORMATS, type SnappyFormat } from "../../codec/snappy/stream/names.ts";
import { CommandError } from "../exit.ts";

export function addSnappyCommand(program: Command): void {
  program
    .command("snappy")
    .description("compress or decompress Snappy, from standard input to standard output")
    .addArgument(new Argument("<direction>", "what to do").choices(["encode", "decode"]))
    .addOption(
      new Option("--format <name>", "by default, encode writes framed and decode detects it").choices(SNAPPY_FORMATS),
    )
    .action(snappy);
}

async function snappy(direction: "encode" | "decode", { format }: { format?: SnappyFormat }): Promise<void> {
  const encoding = direction === "encode";
  if ((encoding ? process.stdout : process.stdin).isTTY) {
    const example = encoding ? "< data > data.sz" : "< data.sz > data";
    throw new CommandError(`a terminal cannot carry Snappy: run \`telemetry-relay snappy ${direction} ${example}\``);
  }
  const stream = encoding ? new SnappyCompressionStream(format) : new SnappyDecompressionStream(format);
  for await (const piece of standardInput().pipeThrough(stream)) {
    if (!process.stdout.write(piece)) await once(process.stdout, "drain");
  }
}

/** Node 20's `Readable.toWeb` counts its queue in pieces, not bytes, and so reads far ahead. */
function standardInput(): ReadableStream<Uint8Array> {
  const pieces = process.stdin[Symbol.asyncIterator]();
  return new ReadableStream({
    async pull(controller) {
      const { done, value } = await pieces.next();
      if (done) controller.close();
      else controller.enqueue(value);
    },
    cancel() {
      process.stdin.destroy();
    },
  });
}
