/** Sums CPU profiles into the frames with the most self time. */

import type { Profiler } from 'node:inspector';

const FRAMES_SHOWN = 18;

/** `code` is the bundle that ran: esbuild's comments in it name each function's source file. */
export function printProfile(title: string, profiles: Profiler.Profile[], code: string): void {
  let file = '';
  const files = code.split('\n').map((line) => {
    file = /^\s*\/\/ (\S+\.[cm]?[jt]s)$/.exec(line)?.[1] ?? file;
    return file;
  });
  const hits = new Map<string, number>();
  const nameOf = ({ callFrame: { functionName, url, lineNumber } }: Profiler.ProfileNode) =>
    `${functionName || '(anonymous)'} ${/^(file|http):/.test(url) ? files[lineNumber] : url}`;
  for (const { nodes } of profiles) {
    const callers = new Map(nodes.flatMap((node) => (node.children ?? []).map((child) => [child, node])));
    for (const node of nodes) {
      const { functionName, url } = node.callFrame;
      const caller = callers.get(node.id);
      const isNative = !url && caller?.callFrame.url;
      const frame = isNative ? `${functionName || '(native)'} under ${nameOf(caller)}` : nameOf(node);
      if (functionName === '(idle)' || frame.includes('node:inspector')) continue;
      hits.set(frame, (hits.get(frame) ?? 0) + (node.hitCount ?? 0));
    }
  }
  const total = [...hits.values()].reduce((sum, value) => sum + value, 0);
  console.error(`\nSelf time: ${title}`);
  for (const [frame, value] of [...hits].sort((a, b) => b[1] - a[1]).slice(0, FRAMES_SHOWN)) {
    console.error(`${((100 * value) / total).toFixed(1).padStart(6)}%  ${frame}`);
  }
}
