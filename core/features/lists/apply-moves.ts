/** Applies a list's moves in order. A watch goes on from those that it applied in its last read. */

import type { Memo } from '../../records/read/source.js';
import { OPTIMISTIC_ORDER } from '../../records/stamp.js';
import { applyMove, type Editing, leavesInDoubt, Members } from './edits.js';
import type { Move } from './page.js';
import { itemsOf } from './shape.js';

interface Edited {
  readonly list: unknown;
  readonly isInDoubt: boolean;
  readonly isOptimistic: boolean;
}

/** A sorted place depends on records, which may change, and an optimistic move is soon taken back. */
const isLasting = ({ sort, order }: Move) => !sort && order < OPTIMISTIC_ORDER;

export function applyMoves(
  list: unknown,
  moves: readonly Move[],
  given: Omit<Editing, 'members'>,
  memo: Memo,
): Edited {
  const unedited: Edited = { list, isInDoubt: false, isOptimistic: false };
  const [first] = moves;
  if (!first) return unedited;
  const last = memo(first.edit, [list, given.count, ...given.pages], () => ({
    members: new Members(itemsOf(list)),
    moves: [] as readonly Move[],
    edited: unedited,
  }));
  if (last.moves.some(({ edit }, index) => edit !== moves[index]?.edit))
    [last.moves, last.edited] = [[], unedited];

  const editing = { ...given, members: last.members };
  const apply = ({ list, isInDoubt, isOptimistic }: Edited, move: Move): Edited => ({
    isInDoubt: (move.order < OPTIMISTIC_ORDER && leavesInDoubt(list, move, editing)) || isInDoubt,
    isOptimistic: isOptimistic || move.order >= OPTIMISTIC_ORDER,
    list: applyMove(list, move, editing),
  });
  const end = moves.findIndex((move) => !isLasting(move));
  const lasting = end < 0 ? moves : moves.slice(0, end);
  last.edited = lasting.slice(last.moves.length).reduce(apply, last.edited);
  last.moves = lasting;
  return moves.slice(lasting.length).reduce(apply, last.edited);
}
