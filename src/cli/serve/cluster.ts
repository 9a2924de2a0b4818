import { createHmac } from "node:crypto";
import { type Command, InvalidArgumentError } from "commander";
import type { Config } from "../../config/schema.ts";
import type { Instance } from "../../model/cluster.ts";
import { VERSION } from "../../model/version.ts";
import { CommandError } from "../exit.ts";
import { type Address, formatAddress, parseAddress } from "./address.ts";

export interface ClusterOptions {
  cluster?: string;
  clusterListen?: Address;
  clusterAdvertise?: Address;
}

/** What an instance needs to join workerd's cluster. workerd reads the bucket's endpoint and keys from `AWS_*` itself. */
export interface Cluster {
  /** `s3://BUCKET/PREFIX`, with no slash at the end. */
  bucket: string;
  listen: Address;
  advertise?: Address;
  key: string;
}

const KEY_VARIABLE = "RELAY_CLUSTER_KEY";
const LEAST_KEY_BYTES = 32;
const WILDCARDS = ["0.0.0.0", "::"];

export function addClusterOptions(command: Command): Command {
  return command
    .option("--cluster <s3://bucket/prefix>", "be one relay with the other instances that use this bucket", parseBucket)
    .option("--cluster-listen <host:port>", "where to listen for the other instances", parseAddress)
    .option("--cluster-advertise <host:port>", "where they reach this one, if that differs", parseAddress);
}

function parseBucket(text: string): string {
  if (/^s3:\/\/[\w.-]+(\/[\w.=-]+)*\/?$/.test(text)) return text.replace(/\/$/, "");
  throw new InvalidArgumentError("It must be s3://BUCKET/PREFIX. The store's own URL goes in AWS_ENDPOINT_URL.");
}

/** Nothing for a single relay. Throws what is missing. */
export function clusterOf(options: ClusterOptions, configured: boolean): Cluster | undefined {
  const { cluster: bucket, clusterListen: listen, clusterAdvertise: advertise } = options;
  if (bucket === undefined) {
    if (!listen && !advertise) return undefined;
    throw new CommandError("--cluster-listen and --cluster-advertise need --cluster s3://BUCKET/PREFIX");
  }
  if (!configured) {
    throw new CommandError(
      "--cluster needs --config FILE, the same on every instance: without one anybody could read the cluster's data",
    );
  }
  if (!listen) {
    throw new CommandError(
      "--cluster needs --cluster-listen HOST:PORT, a private address at which the other instances reach this one",
    );
  }
  if (WILDCARDS.includes((advertise ?? listen).host)) {
    throw new CommandError(
      `the other instances cannot reach this one at ${formatAddress(advertise ?? listen)}: give its own address with --cluster-advertise HOST:PORT`,
    );
  }
  if (listen.port === 0 || advertise?.port === 0) {
    throw new CommandError("an instance is known by its address, so --cluster-listen needs a port other than 0");
  }
  const key = process.env[KEY_VARIABLE]?.trim() ?? "";
  if (Buffer.byteLength(key) < LEAST_KEY_BYTES) {
    throw new CommandError(
      `${KEY_VARIABLE} ${key ? `is shorter than ${LEAST_KEY_BYTES} bytes` : "is not set"}: make one with \`openssl rand -hex 32\`, and give every instance the same`,
    );
  }
  return { bucket, listen, advertise, key };
}

export function describeInstance({ listen, advertise = listen, key }: Cluster, config: Config): Instance {
  const digest = (text: string) => createHmac("sha256", key).update(text).digest("hex");
  return {
    address: formatAddress(advertise),
    keyDigest: digest(KEY_VARIABLE),
    configDigest: digest(JSON.stringify([VERSION, config])),
  };
}
