import { CLUSTER_PROBLEMS, LIVENESS } from "../../model/cluster.ts";

/** A Worker that answers for an instance which cannot join its cluster. A body is read, or its sender would see a reset. */
export const STAND_IN_SCRIPT = `
const problem = ${JSON.stringify(CLUSTER_PROBLEMS.no_bucket)};
const liveness = ${JSON.stringify(LIVENESS)};
export const Waker = {
  async fetch({ url, body }) {
    const { pathname } = new URL(url);
    if (liveness[pathname]) return Response.json(liveness[pathname]);
    await body?.pipeTo(new WritableStream());
    if (pathname.startsWith("/admin/")) return Response.json({ error: problem }, { status: 503 });
    return new Response(problem + "\\n", { status: 503 });
  },
};
export default Waker;`;
