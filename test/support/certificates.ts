import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { findProgram } from "../../scripts/rig/program.ts";
import { scratchFolder } from "../../scripts/rig/relay.ts";

function certificate(name, flags) {
  const folder = scratchFolder();
  const [cert_file, key_file] = [join(folder, "cert.pem"), join(folder, "key.pem")];
  const key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-keyout", key_file];
  const request = ["req", "-x509", "-days", "2", "-subj", `/CN=${name}`, "-out", cert_file];
  execFileSync(findProgram("openssl", "openssl"), [...request, ...key, ...flags], { stdio: "pipe" });
  return {
    files: { cert_file, key_file },
    pem: { cert: readFileSync(cert_file, "utf8"), key: readFileSync(key_file, "utf8") },
  };
}

/** A private CA. `issue` takes a common name and its alternative names, as OpenSSL spells them. */
export function newAuthority() {
  const { files, pem } = certificate("test CA", []);
  const signed = ["-CA", files.cert_file, "-CAkey", files.key_file, "-addext", "basicConstraints=CA:FALSE"];
  return {
    ca_file: files.cert_file,
    ca: pem.cert,
    issue: (name, names = `DNS:${name}`) => certificate(name, [...signed, "-addext", `subjectAltName=${names}`]),
  };
}
