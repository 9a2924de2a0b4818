import { BUCKET_BINDING, OBJECT_CLASSES } from "../../model/bindings.ts";
import { mistake, type Note, trap } from "../document/finding.ts";
import { pathOf, type SecretSite, valuesOf } from "../secret-sites.ts";
import type { FoundSection } from "../sections-of.ts";
import { isLoopbackUrl, urlsOf } from "./clients.ts";
import { proxyKeyOf } from "./proxy.ts";

const MAX_SECRETS = { free: 64, paid: 128 };
const BINDINGS = [...Object.keys(OBJECT_CLASSES), BUCKET_BINDING];
const IP_ADDRESS = /^[\d.]+$|^\[/;
const TLS_KEYS = ["tls_config", "tls_server_config"];

/** Secrets that are credentials only in name. */
const IDENTIFIERS = ["username", "access_key"];

/** What holds only for a relay on Cloudflare. */
export function* checkDeployed(sections: FoundSection[], allSites: SecretSite[]): Iterable<Note> {
  for (const { section, path } of sections) {
    if (TLS_KEYS.includes(String(path.at(-1)))) {
      yield mistake(path, "works only under `serve`: on Cloudflare the platform makes and accepts TLS connections");
    }
    const proxyKey = proxyKeyOf(section);
    if (proxyKey) {
      yield mistake(
        [...path, proxyKey],
        "works only under `serve`: a Worker on Cloudflare cannot send through a proxy",
      );
    }
    for (const { key, url } of urlsOf(section)) {
      if (!isLoopbackUrl(url) && !IP_ADDRESS.test(url.hostname)) continue;
      yield trap([...path, key], "a deployed Worker cannot reach localhost or a bare IP address: use a public name");
    }
  }
  const sites = allSites.filter(({ path, key }) => key !== "proxy_url" && !TLS_KEYS.includes(String(path.at(-1))));
  for (const site of sites) yield* checkSecret(site);
  const count = new Set(sites.flatMap((site) => valuesOf(site, "_env"))).size;
  const advice = "give tenants token_sha256 in place of token_env";
  if (count > MAX_SECRETS.paid) {
    yield mistake(["tenants"], `${count} secrets are named, and a Worker may have ${MAX_SECRETS.paid}: ${advice}`);
  } else if (count > MAX_SECRETS.free) {
    yield trap(["tenants"], `${count} secrets are named, and the free plan allows ${MAX_SECRETS.free}: ${advice}`);
  }
}

function* checkSecret(site: SecretSite): Iterable<Note> {
  const useSecret = `use ${site.key}_env and \`wrangler secret put\``;
  if (valuesOf(site, "_file").length > 0)
    yield mistake(pathOf(site, "_file"), `works only under \`serve\`: ${useSecret}`);
  if (site.use === "sent" && !IDENTIFIERS.includes(site.key) && valuesOf(site, "").length > 0) {
    yield trap(
      pathOf(site, ""),
      `becomes part of the Worker's code, which the account's members can read: ${useSecret}`,
    );
  }
  const taken = valuesOf(site, "_env").find((name) => BINDINGS.includes(name));
  if (taken) yield mistake(pathOf(site, "_env"), `${taken} is one of the relay's own bindings: choose another name`);
}
