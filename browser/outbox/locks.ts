/** Web Locks keep the cores of several tabs and worker versions from sending at once. */

/** Without Web Locks, each core still sends one entry at a time. */
export function withLock<Value>(
  name: string,
  work: (isHeld: unknown) => Promise<Value>,
  options: LockOptions = {},
): Promise<Value> {
  return (
    (globalThis.navigator?.locks?.request(name, options, work) as Promise<Value> | undefined) ?? work(true)
  );
}
