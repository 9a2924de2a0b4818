import type { ComponentChildren } from "preact";
import { useState } from "preact/hooks";
import { messageOf } from "../../model/error.ts";
import { Icon, type IconName } from "./icon.tsx";
import { announce } from "./toasts.tsx";

interface ButtonProps {
  /** While a returned promise is pending the button is busy, and a failure is announced. */
  onClick?: () => unknown;
  kind?: "primary" | "danger" | "quiet";
  icon?: IconName;
  /** The accessible name, where the visible text is absent or the same on every row. */
  label?: string;
  submit?: boolean;
  /** Every click of a quick run counts. Otherwise only the first does, since another row may have moved under the pointer. */
  repeats?: boolean;
  disabled?: boolean;
  children?: ComponentChildren;
}

export function Button({ onClick, kind, icon, label, submit, repeats, disabled, children }: ButtonProps) {
  const [busy, setBusy] = useState(false);

  async function press(event: MouseEvent) {
    if (busy || disabled || (event.detail > 1 && !repeats)) return event.preventDefault();
    setBusy(true);
    try {
      await onClick?.();
    } catch (error) {
      announce(messageOf(error), "bad");
    } finally {
      setBusy(false);
    }
  }

  // Not the `disabled` attribute, which would throw the keyboard's focus off the button.
  return (
    <button
      type={submit ? "submit" : "button"}
      class="button"
      data-kind={kind}
      aria-label={label}
      title={children ? undefined : label}
      aria-disabled={disabled}
      aria-busy={busy}
      onClick={press}
    >
      {icon && <Icon name={icon} />}
      {children}
    </button>
  );
}
