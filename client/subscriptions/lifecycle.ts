/** A page that is frozen or put in the back/forward cache must hold no lock, channel or connection. */

/** Calls `onSleep` when that happens, with a promise of the page's return. Returns its undo. */
export function watchForSleep(onSleep: (awake: Promise<unknown>) => void): () => void {
  const pairs = [
    [globalThis.window, 'pagehide', 'pageshow'],
    [globalThis.document, 'freeze', 'resume'],
  ] as const;
  const undos = pairs.map(([target, sleep, wake]) => {
    const listener = () =>
      onSleep(new Promise((resolve) => target.addEventListener(wake, resolve, { once: true })));
    target?.addEventListener(sleep, listener);
    return () => target?.removeEventListener(sleep, listener);
  });
  return () => {
    for (const undo of undos) undo();
  };
}
