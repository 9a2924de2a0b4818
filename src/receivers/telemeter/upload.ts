import type { Batch } from "../../codec/batch/batch.ts";
import type { Survey } from "../../codec/exposition/page.ts";
import { openPage } from "../../codec/exposition/read-page.ts";
import type { Span } from "../../codec/kernel/memory.ts";
import type { TelemeterConfig } from "../../config/sections/telemeter.ts";
import type { Call } from "../../http/route.ts";
import { utf8 } from "../../model/bytes.ts";
import { RelayError } from "../../model/error.ts";
import { LIMITS } from "../../model/limits.ts";
import { formatSeries } from "../../model/series.ts";
import { countOf, formatDuration, printable } from "../../model/text.ts";
import { count } from "../../observe/count.ts";
import { ingest } from "../../pipeline/ingest.ts";
import { verifyToken } from "../../tenants/auth/issued-token.ts";
import { presentedToken } from "../../tenants/auth/presented-token.ts";
import { unauthenticated } from "../../tenants/auth/tenants.ts";
import { requireClusters } from "../../tenants/cluster/owners.ts";
import { type Cluster, clusterRequest, requiredLabels } from "./filters.ts";
import { inTurn } from "./rate-limit.ts";
import { readUploadBody } from "./upload-body.ts";

export async function upload(call: Call, telemeter: TelemeterConfig): Promise<Response> {
  // The rate limit counts from here, since a client times its next upload from no earlier.
  const arrivedAt = Date.now();
  const cluster = await authenticate(call);
  const decode = await readUploadBody(call, telemeter.limit_bytes);
  const { refusal } = await inTurn(call.relay, telemeter, cluster.id, async () => {
    const { refusal, survey } = await submit(call, telemeter, cluster, decode);
    const driftMs = survey.series > 0 ? survey.newestMs - arrivedAt : 0;
    return { refusal, upload: { at: arrivedAt, series: survey.series, driftMs } };
  });
  if (refusal) throw new RelayError("invalid", `${refusal}. All other series were taken.`);
  return new Response();
}

async function authenticate({ relay, request }: Call): Promise<Cluster> {
  const check = await verifyToken(relay, "telemeter", presentedToken(request) ?? "");
  if (!check.valid) {
    const cause = check.why === "expired" ? "the upload token has expired" : "no valid upload token";
    throw unauthenticated(`${cause}: get one from POST /authorize?id=CLUSTER, and send it as the bearer token`);
  }
  // The configuration may have moved the id since the token was issued.
  await requireClusters(relay, check.tenant, [check.subject], true);
  return { tenant: check.tenant, id: check.subject };
}

async function submit(call: Call, telemeter: TelemeterConfig, cluster: Cluster, decode: () => Span) {
  const { relay, request } = call;
  const options = { nowMs: Date.now(), overwrite: true, skipMetadata: true };
  let survey!: Survey;
  const { refusal } = await ingest(relay, {
    ...clusterRequest(telemeter, cluster, requiredLabels(telemeter, cluster.id)),
    call,
    input() {
      const page = openPage(decode(), request.headers.get("content-type"), options);
      survey = page.survey;
      judge(page.batch, survey, telemeter, options.nowMs);
      return page.batch;
    },
  });
  for (const direction of ["past", "future"] as const) {
    count(relay, "telemeter_drifted_samples", { tenant: cluster.tenant.name, direction }, survey[direction]);
  }
  return { refusal, survey };
}

function judge(batch: Batch, { overlong, oldestMs }: Survey, { max_sample_age }: TelemeterConfig, nowMs: number): void {
  if (overlong > 0) {
    const which = countOf(overlong, "series", "series") + firstOverlong(batch);
    throw new RelayError("invalid", `a name or a value is over ${LIMITS.telemeterLabelBytes} bytes in ${which}`);
  }
  if (max_sample_age > 0 && nowMs - oldestMs > max_sample_age) {
    throw new RelayError(
      "invalid",
      `a sample is ${formatDuration(nowMs - oldestMs)} old, and the limit is ${formatDuration(max_sample_age)}: ` +
        "check the cluster's clock, or raise telemeter.max_sample_age",
    );
  }
}

/** Empty if the batch does not have it, as when the series is invalid besides. */
function firstOverlong(batch: Batch): string {
  const isOverlong = (text: string) => utf8(text).length > LIMITS.telemeterLabelBytes;
  for (let series = 0; series < batch.counts.series; series++) {
    const labels = batch.labelsOf(series);
    const [name] = Object.entries(labels).find((label) => label.some(isOverlong)) ?? [];
    if (name) return `, first in the label ${printable(name, 80)} of ${printable(formatSeries(labels), 300)}`;
  }
  return "";
}
