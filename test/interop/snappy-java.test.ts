import { execFile } from "node:child_process";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { findProgram } from "../../scripts/rig/program.ts";
import { SnappyCompressionStream, SnappyDecompressionStream } from "../../src/codec/snappy/index.ts";
import { scratchFolder } from "../support/relay.ts";
import { pipeAll } from "../support/streams.ts";

const JAR = "/usr/share/java/snappy-java.jar";
const INPUT = readFileSync("test/fixtures/recorded/snappy/input.bin");
const CONTENTS = [0, 1, 32_768, 65_536, 65_537, 1_200_000].map((size) => Buffer.alloc(size, INPUT));

const casesOf = (formats) => formats.flatMap((format) => CONTENTS.map((content) => ({ format, content })));

/** Converts every `{format, input}` in one run of Java. */
async function throughJava(direction, jobs) {
  if (!existsSync(JAR)) throw new Error(`${JAR} is missing: install it with \`apt-get install libsnappy-java\``);
  const folder = scratchFolder();
  const args = jobs.flatMap(({ format, input }, index) => {
    writeFileSync(join(folder, `${index}.in`), input);
    return [direction, format, join(folder, `${index}.in`), join(folder, `${index}.out`)];
  });
  const java = findProgram("java", "default-jdk-headless");
  await promisify(execFile)(java, ["-cp", JAR, "test/interop/SnappyPeer.java", ...args]);
  return jobs.map((_, index) => readFileSync(join(folder, `${index}.out`)));
}

function expectContents(cases, outputs) {
  for (const [index, { format, content }] of cases.entries()) {
    expect(content.equals(outputs[index]), `${content.length} bytes as ${format}`).toBe(true);
  }
}

test("snappy-java reads the blocks, framed streams and streams of its own format that we write", async () => {
  const cases = casesOf(["block", "framed", "java"]);
  const encode = async ({ format, content }) => ({
    format,
    input: await pipeAll([content], new SnappyCompressionStream(format)),
  });
  expectContents(cases, await throughJava("decode", await Promise.all(cases.map(encode))));
});

test("we detect and read all four formats that snappy-java writes", async () => {
  const cases = casesOf(["block", "framed", "java", "hadoop"]);
  const encoded = await throughJava(
    "encode",
    cases.map(({ format, content }) => ({ format, input: content })),
  );
  expectContents(cases, await Promise.all(encoded.map((bytes) => pipeAll([bytes], new SnappyDecompressionStream()))));
});
