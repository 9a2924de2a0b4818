import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { mutateBytes } from "../../../scripts/rig/random.ts";
import { decodeBody } from "../../../src/cli/inspect/decode.ts";
import { layOutInspection } from "../../../src/cli/inspect/layout.ts";
import { countsOf } from "../../../src/cli/inspect/metrics.ts";
import { compress, decompress } from "../../../src/codec/snappy/block.ts";
import { decodeFramed } from "../../../src/codec/snappy/framed.ts";
import { readReport } from "../../../src/codec/suse/read-report.ts";
import { packBundles } from "../../../src/codec/suse/staged-bundles.ts";
import { type FuzzTarget, unlessRefused } from "../target.ts";

const recorded = (path: string) => readFileSync(`test/fixtures/recorded/${path}`);
const REPORT = readFileSync("examples/report.json");
const upload = JSON.parse(recorded("telemeter/upload.json").toString())[1].request.bodyBase64;
const BODIES = [
  decompress(recorded("remote-write/every-kind.v1.snappy")),
  decompress(recorded("remote-write/every-kind.v2.snappy")),
  decodeFramed(Buffer.from(upload, "base64"), 1e6),
  recorded("telemeter/federate.txt"),
  REPORT,
  packBundles(readReport(REPORT).bundles.map((bundle) => ({ ...bundle, senderId: "1" }))).bytes,
];

function inRequest(body: Uint8Array): Uint8Array {
  const head = `POST / HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n${body.length.toString(16)}\r\n`;
  return Buffer.concat([Buffer.from(head), body, Buffer.from("\r\n0\r\n\r\n")]);
}

/** Any body is either shown or refused with a reason. */
export default {
  run(random) {
    const wrap = random.pick([(body: Uint8Array) => body, compress, gzipSync, inRequest]);
    const clean = random.pick(BODIES);
    const body = random.chance(0.7) ? wrap(mutateBytes(random, clean)) : mutateBytes(random, wrap(clean));
    const decoded = unlessRefused(() => decodeBody(body));
    if (decoded && "series" in decoded) layOutInspection({ ...decoded, counts: countsOf(decoded.series) });
  },
} satisfies FuzzTarget;
