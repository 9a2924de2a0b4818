// What a resource and a scope add to their points, and the resource's own series, `target_info`.
import { addSample } from "../batch/build";
import { READER_SIZE, Reader } from "../protobuf";
import { allocateText, EMPTY_TEXT, equalTexts, hashText, NAME_LABEL, Text, textLength, textStart } from "../text";
import { entryAt, numberOf } from "../write/text-table";
import { Attributes } from "./attributes";
import {
  FIRST,
  GROUP_FIELDS,
  MEMBERS,
  RESOURCE_ATTRIBUTE,
  SCHEMA_URL,
  SCOPE_ATTRIBUTE,
  SCOPE_NAME,
  SCOPE_VERSION,
} from "./fields";
import { PointFlaw } from "./flaw";
import { isPromoted, refusePoints } from "./host";
import { LabelList } from "./label-list";
import { forgetLabels, imposed, nameOf, promoted, translate } from "./labels";
import { GAUGE_TYPE, metadataField } from "./metadata";
import { INSTANCE, JOB, joined, SERVICE_INSTANCE, SERVICE_NAME, SERVICE_NAMESPACE, word } from "./words";

const SLASH: u8 = 0x2f;
/** Half of PromQL's lookback, so that a query finds `target_info` beside any of the resource's samples. */
const INFO_STEP_NS: u64 = 150_000_000_000;
/** Nearly two days of steps. Without a bound, one point dated 1970 would bring twelve million. */
const MAX_INFO_STEPS: u64 = 1000;

const group = changetype<Reader>(memory.data(READER_SIZE, 8));
const fields = changetype<Reader>(memory.data(READER_SIZE, 8));

let resource = changetype<Attributes>(0);
let scope = changetype<Attributes>(0);
let info = changetype<LabelList>(0);
let infoName: Text = 0;
let infoMetadata: usize = 0;
let job: Text = 0;
let instance: Text = 0;

export function openResources(): void {
  resource = Attributes.create();
  scope = Attributes.create();
  info = LabelList.create();
  infoName = word("target_info");
  infoMetadata = metadataField(GAUGE_TYPE, word("Target metadata"), EMPTY_TEXT);
}

/** Reads the resource of the `ResourceMetrics` that `outer` stands on. A flaw is one of all its points. */
export function readResource(outer: Reader, promotes: bool): PointFlaw {
  resource.begin();
  for (group.enter(outer); group.nextEntry(); ) {
    if (group.tag !== FIRST) continue;
    for (fields.enter(group); fields.nextEntry(); ) if (fields.tag === RESOURCE_ATTRIBUTE) resource.add(fields);
  }
  const name = resource.get(SERVICE_NAME);
  const space = resource.get(SERVICE_NAMESPACE);
  job = name !== 0 && space !== 0 ? joined(space, SLASH, name) : name;
  instance = resource.get(SERVICE_INSTANCE);
  promoted.count = 0;
  for (let i: u32 = 0; promotes && i < resource.count; i++) {
    const attribute = resource.at(i);
    if (!isPromoted(attribute.key)) continue;
    if (nameOf(attribute.key) === 0) return PointFlaw.BadLabelName;
    promoted.set(nameOf(attribute.key), attribute.value);
  }
  return resource.flaw;
}

/** The same for the scope of a `ScopeMetrics`. */
export function readScope(outer: Reader, promotes: bool): PointFlaw {
  forgetLabels();
  imposed.count = 0;
  identify(imposed);
  if (!promotes) return PointFlaw.None;
  let name = EMPTY_TEXT;
  let version = EMPTY_TEXT;
  let url = EMPTY_TEXT;
  scope.begin();
  for (group.enter(outer); group.nextEntry(); ) {
    if (group.tag === SCHEMA_URL) url = group.text;
    else if (group.tag === FIRST) {
      for (fields.enter(group); fields.nextEntry(); ) {
        if (fields.tag === SCOPE_NAME) name = fields.text;
        else if (fields.tag === SCOPE_VERSION) version = fields.text;
        else if (fields.tag === SCOPE_ATTRIBUTE) scope.add(fields);
      }
    } else if (group.tag !== MEMBERS) group.skipUnknown(GROUP_FIELDS);
  }
  if (textLength(name) === 0) return PointFlaw.None;
  const prefix = word("otel_scope_");
  for (let i: u32 = 0; i < scope.count; i++) {
    const attribute = scope.at(i);
    const label = nameOf(joined(prefix, 0, attribute.key));
    if (label === 0) return PointFlaw.BadLabelName;
    imposed.set(label, attribute.value);
  }
  imposed.removeEmpty();
  imposed.set(word("otel_scope_name"), scope.checked(name));
  imposed.set(word("otel_scope_version"), scope.checked(version));
  imposed.set(word("otel_scope_schema_url"), scope.checked(url));
  return scope.flaw;
}

function identify(list: LabelList): void {
  if (job !== 0 && textLength(job) > 0) list.set(JOB, job);
  if (instance !== 0 && textLength(instance) > 0) list.set(INSTANCE, instance);
}

/** Call after the resource's points, with the times of the first and the last that were taken. */
export function addTargetInfo(firstNs: u64, lastNs: u64, keepsIdentifying: bool): void {
  let others: u32 = 0;
  for (let i: u32 = 0; i < resource.count; i++) {
    if (!isIdentifying(resource.at(i).key)) others++;
    // No attribute of this key becomes a label.
    else if (!keepsIdentifying) resource.at(i).key = NAME_LABEL;
  }
  if (others === 0) return;
  if (!translate(resource, info)) {
    refusePoints(PointFlaw.BadLabelName, 0, infoName);
    return;
  }
  identify(info);
  info.removeEmpty();
  if (!info.find(JOB) && !info.find(INSTANCE)) return;
  info.set(NAME_LABEL, infoName);
  let hash: u64 = 0;
  for (let i: u32 = 0; i < info.count; i++) hash = hashText(info.at(i).value, hashText(info.at(i).name, hash));
  const span = min(lastNs - firstNs, MAX_INFO_STEPS * INFO_STEP_NS);
  for (let ns = lastNs - span; ns < lastNs; ns += INFO_STEP_NS) addInfoSample(hash, ns);
  addInfoSample(hash, lastNs);
}

function isIdentifying(key: Text): bool {
  return equalTexts(key, SERVICE_NAME) || equalTexts(key, SERVICE_NAMESPACE) || equalTexts(key, SERVICE_INSTANCE);
}

/** A Collector's batch may repeat a resource. What was added is noted in the table of keys, where no key is like it. */
function addInfoSample(hash: u64, ns: u64): void {
  const NOT_UTF8: u8 = 0xff;
  const timeMs = <i64>(ns / 1_000_000);
  const mark = allocateText(17);
  store<u8>(textStart(mark), NOT_UTF8);
  store<u64>(textStart(mark), hash, 1);
  store<i64>(textStart(mark), timeMs, 9);
  const entry = entryAt(numberOf(mark));
  if (entry.note !== 0) return;
  entry.note = infoName;
  const added = addSample(info.labels, info.count, reinterpret<u64>(1.0), timeMs, 0, infoMetadata);
  if (!added) refusePoints(PointFlaw.TooManyLabels, 0, infoName);
}
