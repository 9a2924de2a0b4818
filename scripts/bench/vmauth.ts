import { writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { stringify } from "yaml";
import { freePort } from "../rig/ports.ts";
import { findProgram, startProgram } from "../rig/program.ts";
import { scratchFolder } from "../rig/relay.ts";
import { startVmagent, untilHealthy } from "./contender.ts";

/** vmauth, which checks each site's token, in front of vmagent. Both have their defaults. */
export async function startVmauthWithVmagent(sites: readonly { token: string }[], sinkUrl: string) {
  const { VMAGENT } = process.env;
  const path = VMAGENT
    ? join(dirname(VMAGENT), basename(VMAGENT).replace("vmagent", "vmauth"))
    : findProgram("vmauth", "victoria-metrics");
  const folder = scratchFolder();
  const [front, back] = [`127.0.0.1:${await freePort()}`, `127.0.0.1:${await freePort()}`];
  const users = sites.map(({ token }) => ({ bearer_token: token, url_prefix: `http://${back}` }));
  const file = join(folder, "auth.yaml");
  writeFileSync(file, stringify({ users }));
  const vmagent = await startVmagent(back, sinkUrl, folder, ["-httpAuth.username=", "-httpAuth.password="]);
  const vmauth = await untilHealthy(
    "vmauth",
    startProgram(path, [`-httpListenAddr=${front}`, `-auth.config=${file}`]),
    front,
  );
  return {
    url: `http://${front}`,
    pids: [vmauth, vmagent].map(({ child }) => child.pid ?? 0),
    stop: () => Promise.all([vmauth.stop("SIGKILL"), vmagent.stop("SIGKILL")]),
  };
}
