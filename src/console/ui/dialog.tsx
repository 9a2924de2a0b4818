import type { ComponentChildren } from "preact";
import { useId, useLayoutEffect, useRef } from "preact/hooks";
import { Button } from "./button.tsx";
import { Toasts } from "./toasts.tsx";

interface DialogProps {
  title: string;
  /** A drawer slides in at the side, for reading one row of a table. A stray click beside a form does not close it. */
  kind: "drawer" | "question" | "form";
  onClose(): void;
  actions?: ComponentChildren;
  children: ComponentChildren;
}

/** Modal for as long as it is rendered. The browser traps the focus, closes it on Escape and gives the focus back. */
export function Dialog({ title, kind, onClose, actions, children }: DialogProps) {
  const element = useRef<HTMLDialogElement>(null);
  const titleId = useId();

  useLayoutEffect(() => {
    const dialog = element.current;
    dialog?.showModal();
    return () => dialog?.close();
  }, []);

  // Being taken off the page closes it too, and must not close the dialog that took its place.
  const closed = (event: Event) => (event.target as Element).isConnected && onClose();

  return (
    <dialog
      ref={element}
      class={kind}
      closedby={kind === "form" ? "closerequest" : "any"}
      aria-labelledby={titleId}
      onClose={closed}
    >
      <header>
        <h2 id={titleId}>{title}</h2>
        {kind === "drawer" && <Button kind="quiet" icon="cross" label="Close" onClick={onClose} />}
      </header>
      <div class="dialog-body stack">{children}</div>
      {actions && <footer class="row">{actions}</footer>}
      {/* A modal covers the page's own toasts and hides them from screen readers. */}
      {kind !== "question" && <Toasts />}
    </dialog>
  );
}
