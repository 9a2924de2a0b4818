import { countOf } from "../../../model/text.ts";
import { useStore } from "../../state/store.ts";
import { Button } from "../../ui/button.tsx";
import { Notice } from "../../ui/notice.tsx";
import { discardOtherDraft, otherDrafts, parseDrafts, switchDraft } from "./draft.ts";

export function OtherDrafts() {
  const { length } = parseDrafts(useStore(otherDrafts));
  if (length === 0) return null;
  const actions = (
    <>
      <Button onClick={switchDraft}>Switch draft</Button>
      <Button kind="quiet" onClick={discardOtherDraft}>
        {length === 1 ? "Discard it" : "Discard the oldest"}
      </Button>
    </>
  );
  return (
    <Notice tone="neutral" title={`The lab has kept ${countOf(length, "other draft")} of yours`} actions={actions} />
  );
}
