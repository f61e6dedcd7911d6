/** Compares four bytes at a time, which is several times as fast as decoding either. */
export function areSameBytes(a: ArrayBuffer, b: ArrayBuffer): boolean {
  if (a.byteLength !== b.byteLength) return false;
  const count = a.byteLength >>> 2;
  const [these, those] = [new Int32Array(a, 0, count), new Int32Array(b, 0, count)];
  for (let index = 0; index < count; index++) if (these[index] !== those[index]) return false;
  return new Uint8Array(a, count * 4).join() === new Uint8Array(b, count * 4).join();
}
