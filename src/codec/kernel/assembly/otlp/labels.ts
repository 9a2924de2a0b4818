// Attributes become labels.
import { allocate } from "../arena";
import { Label } from "../batch/layout";
import { maxLabels } from "../read/labels";
import { compareTexts, isNameLabel, NAME_LABEL, Text, textLength } from "../text";
import { entryAt, numberOf } from "../write/text-table";
import { Attribute, Attributes } from "./attributes";
import { PointFlaw } from "./flaw";
import { labelNameOf } from "./host";
import { LabelList } from "./label-list";
import { joined } from "./words";

const SEMICOLON: u8 = 0x3b;

/** Those of the point last read. */
export let attributes = changetype<Attributes>(0);
/** Its labels, and the one among them for the name of each of its series. */
export let labels = changetype<LabelList>(0);
export let nameLabel = changetype<Label>(0);

/** From the resource and the scope: labels that give way to a point's own, and labels that replace them. */
export let promoted = changetype<LabelList>(0);
export let imposed = changetype<LabelList>(0);

/** Whether `labels` serve a point with the same keys, once its values are put in. */
let reusable = false;
/** Room for the attributes' addresses, in the order of their keys. */
let order: usize = 0;

export function openLabels(): void {
  attributes = Attributes.create();
  labels = LabelList.create();
  promoted = LabelList.create();
  imposed = LabelList.create();
  order = allocate((<usize>maxLabels) << 2);
  reusable = false;
}

/** Call when `promoted` or `imposed` has changed, or a point was read and not labelled. */
export function forgetLabels(): void {
  reusable = false;
}

/** The label's name for an attribute's key, or 0. JavaScript is asked once in a request. */
export function nameOf(key: Text): Text {
  const number = numberOf(key);
  if (entryAt(number).note === 0) entryAt(number).note = labelNameOf(key);
  return entryAt(number).note;
}

/** Makes `labels` those of the point whose attributes were just read. */
// @inline
export function labelPoint(): PointFlaw {
  if (!reusable || attributes.unlikeLast || attributes.count !== attributes.lastCount) return labelAnew();
  for (let i: u32 = 0; i < attributes.count; i++) attributes.at(i).label.value = attributes.at(i).value;
  return PointFlaw.None;
}

function labelAnew(): PointFlaw {
  reusable = false;
  if (!translate(attributes, labels)) return PointFlaw.BadLabelName;
  let isPlain = !labels.removeEmpty() && labels.count === attributes.count;
  for (let i: u32 = 0; i < promoted.count; i++) {
    if (!labels.find(promoted.at(i).name)) labels.set(promoted.at(i).name, promoted.at(i).value);
  }
  for (let i: u32 = 0; i < imposed.count; i++) {
    if (labels.set(imposed.at(i).name, imposed.at(i).value)) isPlain = false;
  }
  labels.removeEmpty();
  if (labels.set(NAME_LABEL, NAME_LABEL)) isPlain = false;
  nameLabel = changetype<Label>(labels.find(NAME_LABEL));
  for (let i: u32 = 0; isPlain && i < attributes.count; i++) {
    attributes.at(i).label = changetype<Label>(labels.find(nameOf(attributes.at(i).key)));
  }
  reusable = isPlain;
  return PointFlaw.None;
}

/** Values whose keys give one name are joined by semicolons, in the order of the keys. False if a key gives none. */
export function translate(source: Attributes, list: LabelList): bool {
  list.count = 0;
  sortByKey(source);
  for (let i: u32 = 0; i < source.count; i++) {
    const attribute = inOrder(i);
    if (isNameLabel(attribute.key)) continue;
    const name = nameOf(attribute.key);
    if (name === 0) return false;
    const taken = list.find(name);
    if (taken && textLength(taken.value) > 0) taken.value = joined(taken.value, SEMICOLON, attribute.value);
    else list.set(name, attribute.value);
  }
  return true;
}

function sortByKey(source: Attributes): void {
  for (let i: u32 = 0; i < source.count; i++) {
    let place = i;
    for (; place > 0 && compareTexts(inOrder(place - 1).key, source.at(i).key) > 0; place--) {
      store<Attribute>(order + (place << 2), inOrder(place - 1));
    }
    store<Attribute>(order + (place << 2), source.at(i));
  }
}

// @inline
function inOrder(index: u32): Attribute {
  return load<Attribute>(order + (index << 2));
}
