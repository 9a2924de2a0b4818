import { createStore, type Store } from "./store.ts";

/** A string kept in the browser's storage. Where the user has blocked storage, it lasts until the page is closed. */
export function remembered(area: "localStorage" | "sessionStorage", name: string, initial = ""): Store<string> {
  const key = `telemetry-relay.${name}`;
  const store = createStore(unlessBlocked(() => window[area].getItem(key)) ?? initial);
  store.subscribe(() =>
    unlessBlocked(() =>
      store.get() === initial ? window[area].removeItem(key) : window[area].setItem(key, store.get()),
    ),
  );
  return store;
}

/** Forgets the token and every draft, in storage and in memory. */
export function forgetSession(): void {
  unlessBlocked(() => sessionStorage.clear());
  location.reload();
}

function unlessBlocked<Result>(access: () => Result): Result | undefined {
  try {
    return access();
  } catch {
    return undefined;
  }
}
