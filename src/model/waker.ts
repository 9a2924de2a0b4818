// What `serve` and the Worker's `Waker` entrypoint say to each other.

/** Any user of the machine can reach the waker's loopback port, so a call carries this binding's random text. */
export const WAKER_KEY_BINDING = "telemetry-relay:waker-key";

/**
 * `/disk` takes a `DiskReport`, and gives the ids of objects whose files are damaged. `/stop` prepares for a stop.
 * Before a reload, answers are held from `/hold` until the body of `/release` ends.
 *
 * In a cluster, `/turn` asks for the turn to reload, and gives the address of the instance that has it, if another does.
 * `/joined` ends this instance's turn, and gives its `ClusterProblem`, if it has one.
 */
export type WakerPath = "/disk" | "/stop" | "/hold" | "/release" | "/turn" | "/joined";
