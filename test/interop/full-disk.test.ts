import { spawnSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { rmSync, writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { until } from "../../scripts/rig/until.ts";
import { range, startChannels } from "../support/channels.ts";
import { scratchFolder } from "../support/relay.ts";
import { refusalOf } from "../support/suse.ts";

/** Runs a command with a 12 MiB disk on `folder`, which only that command sees. */
const withSmallDisk = (folder) => [
  "unshare",
  "-rm",
  "sh",
  "-c",
  'mount -t tmpfs -o size=12m disk "$0" && exec "$@"',
  folder,
];

const dataDir = scratchFolder();
const [command, ...flags] = withSmallDisk(dataDir);
const canMount = spawnSync(command, [...flags, "true"]).status === 0;

test.runIf(canMount)(
  "a full disk gets senders a 503, and loses nothing (needs unshare and user namespaces)",
  async () => {
    const { relay, channels } = await startChannels({
      samples: { samples: {} },
      dataDir,
      launcher: withSmallDisk(dataDir),
    });
    const { samples } = channels;
    const ballast = `/proc/${relay.pid}/root${dataDir}/ballast`;
    writeFileSync(ballast, Buffer.alloc(4_000_000));
    const endOutage = samples.outage();
    const send = (number) => samples.send([number], { labels: { noise: randomBytes(50_000).toString("hex") } });
    let sent = 0;
    const fill = async () => {
      for (; sent < 200; sent++) await send(sent + 1);
    };

    const { status, headers } = await refusalOf(fill());
    expect([status, headers.has("retry-after"), sent > 10]).toEqual([503, true, true]);
    endOutage();
    rmSync(ballast);

    await until(() => new Set(samples.arrived).size >= sent, { timeoutMs: 120_000 });
    await send(sent + 1);
    await samples.drained();
    expect([...new Set(samples.arrived)]).toEqual(range(sent + 1));
  },
);
