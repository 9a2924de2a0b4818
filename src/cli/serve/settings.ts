import { dirname, resolve } from "node:path";
import type { Bundled } from "../../config/bundled.ts";
import { checkConfig } from "../../config/check.ts";
import { sharedTokens } from "../../config/checks/secrets.ts";
import { formatPath, isSection, type Path } from "../../config/document/path.ts";
import { openConfig } from "../../config/no-file.ts";
import { keepHashes, type SecretSite, secretSites, takeValues } from "../../config/secret-sites.ts";
import { sectionsOf } from "../../config/sections-of.ts";
import { messageOf } from "../../model/error.ts";
import { CommandError } from "../exit.ts";
import { acceptFile, readTextFile } from "../files.ts";
import { withLittleGarbage } from "./own-memory.ts";
import { type Route, takeProxies } from "./proxy-routes.ts";
import { type TlsClient, tlsClientOf, tlsOptionsOf } from "./tls.ts";
import type { WatchedFiles } from "./watch.ts";
import type { TlsOptions } from "./workerd-structs.ts";

/** A configuration with all that it refers to read in, ready for workerd. */
export interface Settings extends Bundled {
  /** The secrets. `config` holds only their names here, and hashes. */
  variables: Record<string, string>;
  tlsClients: TlsClient[];
  tlsServer?: TlsOptions;
  proxyRoutes: Route[];
}

export type Complain = (path: Path, message: string) => void;

type Read = (path: string) => Promise<string>;

/** Throws every mistake in the file, or else every secret that is missing. Either way `watched` gets the files that were tried. */
export async function loadSettings(file: string | undefined, watched?: WatchedFiles): Promise<Settings> {
  if (file === undefined) return { config: openConfig(), open: true, variables: {}, tlsClients: [], proxyRoutes: [] };
  watched?.forget();
  const read: Read = (path) => {
    watched?.add(path);
    return readTextFile(path);
  };
  return withLittleGarbage(() => readSettings(file, read));
}

async function readSettings(file: string, read: Read): Promise<Settings> {
  const config = acceptFile(file, checkConfig(await read(file)));
  const settings: Settings = { config, open: false, variables: {}, tlsClients: [], proxyRoutes: [] };
  const problems: string[] = [];
  const complain: Complain = (path, message) => problems.push(`${file}: ${formatPath(path)}: ${message}`);
  const sites = secretSites(config);
  // As in Prometheus, a relative path starts at the configuration's own folder.
  const readBeside: Read = (path) => read(resolve(dirname(file), path));
  for (const site of sites) placeSecret(site, await readSecret(site, readBeside, complain), settings);
  // Only now is it known whether two variables or files hold the same token.
  for (const { path, message } of sharedTokens(sites))
    problems.push(`${file}: ${formatPath(path)}: ${message}`.replaceAll("_sha256", ""));
  if (problems.length === 0) takeTls(settings, complain);
  if (problems.length === 0) takeProxies(settings, complain);
  if (problems.length > 0) throw new CommandError([...new Set(problems)].join("\n"));
  return settings;
}

async function readSecret(site: SecretSite, read: Read, complain: Complain): Promise<string[]> {
  const values = takeValues(site, "");
  for (const name of takeValues(site, "_env")) {
    const value = Object.hasOwn(process.env, name) ? process.env[name]?.trim() : undefined;
    if (value) values.push(value);
    else complain([...site.path, `${site.key}_env`], `the variable ${name} is not set: export it before \`serve\``);
  }
  for (const file of takeValues(site, "_file")) {
    try {
      const value = (await read(file)).trim();
      if (value === "") throw new Error(`${file} is empty`);
      values.push(value);
    } catch (error) {
      complain([...site.path, `${site.key}_file`], messageOf(error));
    }
  }
  return values;
}

function placeSecret(site: SecretSite, values: string[], { variables }: Settings): void {
  const owner = site.path.at(-1);
  if (site.use === "checked") keepHashes(site, values);
  // These are for workerd and `serve`: they are removed before the Worker sees its configuration.
  else if (owner === "tls_config" || owner === "tls_server_config" || site.key === "proxy_url")
    site.section[site.key] = values[0];
  else {
    const names = values.map((value, index) => {
      const name = `${formatPath([...site.path, site.key])}#${index}`;
      variables[name] = value;
      return name;
    });
    site.section[`${site.key}_env`] = names.length === 1 ? names[0] : names;
  }
}

function takeTls(settings: Settings, complain: Complain): void {
  for (const { section, path } of sectionsOf(settings.config)) {
    const key = path.length === 0 ? "tls_server_config" : "tls_config";
    const tls = section[key];
    if (!isSection(tls)) continue;
    try {
      if (key === "tls_server_config") {
        settings.tlsServer = tlsOptionsOf(tls);
        delete section[key];
      } else {
        const binding = `TLS_${settings.tlsClients.length}`;
        settings.tlsClients.push(tlsClientOf(binding, tls, section));
        section[key] = { binding };
      }
    } catch (error) {
      complain([...path, key], messageOf(error));
    }
  }
}
