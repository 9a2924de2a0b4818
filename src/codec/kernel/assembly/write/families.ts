// Gathers the metadata that 2.0 has on each series into the one entry a family that 1.0 has.
import { allocate, arenaTop, setArenaTop } from "../arena";
import { metricName } from "../batch/labels";
import { BATCH_SIZE, Batch, FAMILY_SIZE, Family, Series } from "../batch/layout";
import { readMetadata } from "../read/metadata";
import { EMPTY_TEXT, equalTexts, newText, Text, textLength, textStart } from "../text";
import { losses } from "./losses";
import { findSuffix, hasType, isDistribution, stemLength } from "./suffix";
import { entryAt, numberOf, openTable } from "./text-table";

/** The same 2.0 series, with `families` filled in. Where series of a family disagree, the first wins. */
export function gatherFamilies(source: Batch): Batch {
  const batch = changetype<Batch>(allocate(BATCH_SIZE));
  memory.copy(changetype<usize>(batch), changetype<usize>(source), BATCH_SIZE);
  batch.families = allocate(<usize>source.seriesCount * FAMILY_SIZE);
  openTable();
  let lastName = EMPTY_TEXT;
  let lastMetadata = EMPTY_TEXT;
  for (let i: u32 = 0; i < source.seriesCount; i++) {
    const series = source.seriesAt(i);
    const metadata = series.points.metadata;
    if (metadata === 0 || textLength(metadata) === 0) continue;
    const name = metricName(series.labels, series.labelCount);
    if (name === lastName && equalTexts(metadata, lastMetadata)) continue;
    lastName = name;
    lastMetadata = metadata;
    addFamily(batch, series, name, readMetadata(source, metadata));
  }
  return batch;
}

function addFamily(batch: Batch, series: Series, name: Text, metadata: Family): void {
  if (metadata.type === 0 && textLength(metadata.help) === 0 && textLength(metadata.unit) === 0) return;
  const mark = arenaTop();
  const isPart =
    series.points.histograms === 0 && isDistribution(metadata.type) && hasType(findSuffix(name), metadata.type);
  const familyName = isPart ? newText(textStart(name), stemLength) : name;
  const afterName = arenaTop();
  const entry = entryAt(numberOf(familyName));
  if (entry.note !== 0) {
    if (arenaTop() === afterName) setArenaTop(mark);
    if (!agrees(changetype<Family>(entry.note), metadata)) losses.metadata++;
    return;
  }
  const family = batch.familyAt(batch.familyCount++);
  family.type = metadata.type;
  family.name = familyName;
  family.help = metadata.help;
  family.unit = metadata.unit;
  entry.note = changetype<usize>(family);
}

/** By address for long texts, which would otherwise be compared once for each series. */
function agrees(a: Family, b: Family): bool {
  return a.type === b.type && isSame(a.help, b.help) && isSame(a.unit, b.unit);
}

function isSame(a: Text, b: Text): bool {
  return textLength(a) > 1024 ? a === b : equalTexts(a, b);
}
