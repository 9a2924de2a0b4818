import { createStore, useStore } from "../state/store.ts";
import { Button } from "./button.tsx";
import { Dialog } from "./dialog.tsx";

interface Question {
  title: string;
  consequence: string;
  verb: string;
  /** True when nothing is lost by going ahead. */
  harmless?: boolean;
}

const pending = createStore<(Question & { answer(yes: boolean): void }) | undefined>(undefined);

export function confirmed(question: Question): Promise<boolean> {
  return new Promise((resolve) => {
    function answer(yes: boolean) {
      pending.set(undefined);
      resolve(yes);
    }
    pending.set({ ...question, answer });
  });
}

export function Confirmation() {
  const question = useStore(pending);
  if (!question) return null;
  // Cancel comes first, so it takes the focus and a second Enter destroys nothing.
  const actions = (
    <>
      <Button onClick={() => question.answer(false)}>Cancel</Button>
      <Button kind={question.harmless ? "primary" : "danger"} onClick={() => question.answer(true)}>
        {question.verb}
      </Button>
    </>
  );
  return (
    <Dialog kind="question" title={question.title} actions={actions} onClose={() => question.answer(false)}>
      <p class="muted">{question.consequence}</p>
    </Dialog>
  );
}
