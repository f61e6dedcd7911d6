/** What a ledger can mark. An entity's tag is its record key. The prefixes are stored, so they never change. */

const PREFIX = {
  type: '=',
  copies: '~',
  field: '/',
  folded: '^',
  evicted: '!',
  list: '[',
} as const;

export const tags = {
  everything: '*',
  /** Whole responses whose entities are not known. */
  unknown: '?',
  /** The latest mutation after which watches ask the origin again. It makes nothing stale. */
  mutated: '+',
  type: (type: string) => PREFIX.type + type,
  /** Objects of this type that were stored without a key. */
  copies: (type: string) => PREFIX.copies + type,
  /** Whole responses that hold a field of this name. */
  field: (name: string) => PREFIX.field + name,
  /** A field's edits up to this mark are in their own row. */
  folded: (field: string) => PREFIX.folded + field,
  /** Answers sent before this mark must not bring the evicted thing back. */
  evicted: (tag: string) => PREFIX.evicted + tag,
};

/** For lists. A read looks at the others only if `any` is marked. */
export const listTags = {
  any: PREFIX.list,
  /** An entity of this type may have been created or deleted. */
  members: (type: string) => PREFIX.list + type,
  /** This field of some entity has changed, which moves it in the lists whose arguments name that field. */
  field: (type: string, name: string) => `${PREFIX.list}${type}.${name}`,
  /** These two only wake watches: of any list, and of the lists whose arguments hold this word. */
  anyMembers: `${PREFIX.list}.`,
  word: (word: string) => `${PREFIX.list}.${word}`,
};

/** What follows the prefix, if the tag is of this kind. */
export const subjectOf = (kind: keyof typeof PREFIX, tag: string): string | undefined =>
  tag.startsWith(PREFIX[kind]) ? tag.slice(PREFIX[kind].length) : undefined;

export const isTagOf = (kind: keyof typeof PREFIX, tag: string): boolean => tag.startsWith(PREFIX[kind]);
