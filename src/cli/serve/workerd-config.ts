import { compatibilityFlagsOf } from "../../config/compatibility-flags.ts";
import { COMPATIBILITY_DATE, CONFIG_MODULE, OBJECT_CLASSES } from "../../model/bindings.ts";
import { CLUSTER_FOLDER, INSTANCE_BINDING } from "../../model/cluster.ts";
import { WAKER_KEY_BINDING } from "../../model/waker.ts";
import { KERNEL_MODULE, SCRIPT_MODULE, type WorkerCode } from "../package-files.ts";
import { formatAddress } from "./address.ts";
import { encodeMessage, type Struct } from "./capnp.ts";
import { type Cluster, describeInstance } from "./cluster.ts";
import type { Settings } from "./settings.ts";
import { STAND_IN_SCRIPT } from "./stand-in.ts";
import type { TlsClient } from "./tls.ts";
import * as workerd from "./workerd-structs.ts";

export const SOCKET_NAME = "http";
/** Lets `serve` talk to the Worker, even where the main socket demands a client certificate. It serves no route. */
export const WAKER_SOCKET_NAME = "waker";

/**
 * workerd closes an object that is idle for 10 seconds. These classes have few objects, which would each read their
 * whole state again, and could not open at all with no disk space or file descriptors left.
 */
const STAY_OPEN: string[] = [OBJECT_CLASSES.LEDGER, OBJECT_CLASSES.DIRECTORY];

/** workerd sends the Worker's own `fetch` to the service of this name. */
const DEFAULT_NETWORK = "internet";

/**
 * workerd gives an isolate no memory limit, so V8 would let garbage grow to several times what is live. Much of it holds
 * buffers, whose memory workerd's allocator reuses but does not give back. Smaller figures than these cost much CPU.
 */
const V8_FLAGS = ["--max-semi-space-size=4", "--heap-growing-percent=30"];

/** The whole of workerd's configuration, secrets included: it is for a pipe, never a file. */
export function workerdConfig(
  code: WorkerCode,
  settings: Settings,
  objectsPath: string,
  wakerKey: string,
  tunnels: Record<string, Struct>,
  cluster?: Cluster,
): Uint8Array {
  const worker = workerd.workerService("relay", {
    modules: [
      workerd.scriptModule(SCRIPT_MODULE, code.script),
      workerd.wasmModule(KERNEL_MODULE, code.kernel),
      workerd.textModule(CONFIG_MODULE, JSON.stringify({ config: settings.config, open: settings.open })),
    ],
    compatibilityDate: COMPATIBILITY_DATE,
    compatibilityFlags: compatibilityFlagsOf(settings.config),
    bindings: [
      ...Object.entries(OBJECT_CLASSES).map(([name, className]) => workerd.objectBinding(name, className)),
      ...Object.entries(settings.variables).map(([name, text]) => workerd.textBinding(name, text)),
      workerd.textBinding(WAKER_KEY_BINDING, wakerKey),
      ...(cluster ? clusterBindings(cluster, settings) : []),
      ...settings.tlsClients.map(({ binding }) => workerd.serviceBinding(binding, binding)),
      ...Object.keys(tunnels).map((binding) => workerd.serviceBinding(binding, binding)),
    ],
    // The key names a class's folder and salts its objects' ids: changing it strands their data.
    namespaces: Object.values(OBJECT_CLASSES).map((className) =>
      workerd.sqliteNamespace(className, className, STAY_OPEN.includes(className)),
    ),
    storage: "objects",
  });
  const services = [
    worker,
    workerd.diskService("objects", objectsPath),
    workerd.networkService(DEFAULT_NETWORK, { trusted: [] }),
    ...settings.tlsClients.map(tlsService),
    ...Object.values(tunnels),
    ...(cluster ? [workerd.bucketService(CLUSTER_FOLDER.binding, CLUSTER_FOLDER.name)] : []),
  ];
  return encodeMessage(workerd.config(services, socketsOf(settings), V8_FLAGS, cluster && membership(cluster)));
}

/** For the workerd that answers while an instance cannot join its cluster. */
export function standInConfig(settings: Settings): Uint8Array {
  const modules = [workerd.scriptModule(SCRIPT_MODULE, STAND_IN_SCRIPT)];
  const parts = { modules, compatibilityDate: COMPATIBILITY_DATE, bindings: [], namespaces: [] };
  return encodeMessage(workerd.config([workerd.workerService("relay", parts)], socketsOf(settings), []));
}

function socketsOf({ tlsServer }: Settings): Struct[] {
  return [workerd.socket(SOCKET_NAME, "relay", tlsServer), workerd.loopbackSocket(WAKER_SOCKET_NAME, "relay", "Waker")];
}

function clusterBindings(cluster: Cluster, { config }: Settings): Struct[] {
  return [
    workerd.textBinding(INSTANCE_BINDING, JSON.stringify(describeInstance(cluster, config))),
    workerd.serviceBinding(CLUSTER_FOLDER.binding, CLUSTER_FOLDER.binding),
  ];
}

function membership({ bucket, key, listen, advertise }: Cluster): Struct {
  return workerd.cluster(bucket, key, formatAddress(listen), advertise && formatAddress(advertise));
}

function tlsService({ binding, options, pinned }: TlsClient): Struct {
  if (pinned) return workerd.httpsService(binding, pinned.address, pinned.serverName, options);
  return workerd.networkService(binding, options);
}
