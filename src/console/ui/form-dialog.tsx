import type { ComponentChildren } from "preact";
import { useState } from "preact/hooks";
import { Button } from "./button.tsx";
import { Dialog } from "./dialog.tsx";
import { Failure } from "./loaded.tsx";

interface FormDialogProps {
  title: string;
  verb: string;
  destructive?: boolean;
  /** The headline over what `onSubmit` throws. The form then stays open, with all that was typed. */
  refusal: string;
  onSubmit(): Promise<void>;
  onClose(): void;
  children: ComponentChildren;
}

export function FormDialog({ title, verb, destructive, refusal, onSubmit, onClose, children }: FormDialogProps) {
  const [error, setError] = useState<unknown>();
  const submit = () => onSubmit().catch(setError);
  // Enter in a field clicks the submit button, so that button does the work.
  return (
    <Dialog kind="form" title={title} onClose={onClose}>
      <form class="stack" onSubmit={(event) => event.preventDefault()}>
        {children}
        {error !== undefined && <Failure error={error} refusal={refusal} />}
        <footer class="row">
          <Button onClick={onClose}>Cancel</Button>
          <Button kind={destructive ? "danger" : "primary"} submit onClick={submit}>
            {verb}
          </Button>
        </footer>
      </form>
    </Dialog>
  );
}
