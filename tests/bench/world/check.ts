/** Checks an answer against the origin's. */

/** The peers' tooling adds these to a document, and they reach the app. */
const ADDED = new Set(['__typename', '__isNode', 'id']);

function holds(actual: unknown, expected: unknown): boolean {
  if (typeof expected !== 'object' || expected === null) return actual === expected;
  if (typeof actual !== 'object' || actual === null) return false;
  return (
    Object.keys(expected).every((key) => holds(actual[key], expected[key])) &&
    Object.keys(actual).every((key) => key in expected || ADDED.has(key))
  );
}

/** gqlbox must give the origin's very text. A peer may reorder keys, and add its own. */
export function checkAnswer(contender: string, actual: string, expected: string): void {
  if (actual === expected) return;
  if (!contender.startsWith('gqlbox') && holds(JSON.parse(actual), JSON.parse(expected))) return;
  throw new Error(`${contender} answered ${actual.slice(0, 300)}\nand not ${expected.slice(0, 300)}`);
}

export function checkEqual(what: string, actual: unknown, expected: unknown): void {
  if (actual !== expected) throw new Error(`${what}: expected ${expected}, got ${actual}.`);
}
