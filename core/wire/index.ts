/** All that a page may import from the core: constants and types, and no logic. */

export * from './hints.js';
export type * from './events.js';
export * from './messages.js';
export type * from './updates.js';
